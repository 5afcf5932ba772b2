"""Comparing two sets of profiles."""
