"""Fitting a model to profiles."""
