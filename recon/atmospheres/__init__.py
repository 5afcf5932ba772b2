"""Profiles of density, models of how they vary, and ensembles drawn from those. In NumPy and SI."""
