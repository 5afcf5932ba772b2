"""Fitting a case's noise settings to its data."""
