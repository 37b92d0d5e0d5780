"""Chances far below 1/n, by importance sampling.

`search` finds runs that have the outcome, `proposal` fits a density to them, and `estimate` samples
from it and weights each run back. All work in independent normal scores, (runs, inputs).
"""
