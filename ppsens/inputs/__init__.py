"""Uncertain inputs, sampling designs, and the readers of users' files."""
