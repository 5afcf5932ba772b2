"""Scoring an estimator on many simulated flights."""
