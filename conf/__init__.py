"""Packaged Hydra configuration, installed as ppsens.conf."""
