"""Estimators of sensitivity and their intervals: arrays in, arrays out."""
