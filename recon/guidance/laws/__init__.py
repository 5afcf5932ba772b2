"""Guidance laws: from the state and the air ahead to a bank angle."""
