"""Predicting each aerobraking pass from those before it."""
