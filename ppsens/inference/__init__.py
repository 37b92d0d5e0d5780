"""Bayesian calibration: the likelihood, the sampler and its diagnostics."""
