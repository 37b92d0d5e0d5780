"""Presenting a Result: in the terminal, as figures and as a web page."""
