"""Formulas, models and their symbolic manipulation. No compiled code and no files."""
