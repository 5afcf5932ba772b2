"""Comparing filters on one case."""
