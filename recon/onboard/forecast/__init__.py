"""Forecasting from observed profiles."""
