"""Profiles of density, models of how they vary, and ensembles drawn from those. NumPy, SI, and no user's files."""
