"""Profiles, models and ensembles in files."""
