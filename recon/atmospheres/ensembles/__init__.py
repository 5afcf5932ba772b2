"""Ensembles, and the ways to make their members."""
