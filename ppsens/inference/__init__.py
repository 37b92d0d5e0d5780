"""Bayesian calibration: the likelihood, the sampler, its diagnostics and goodness of fit."""
