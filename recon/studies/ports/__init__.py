"""Placing pressure ports."""
