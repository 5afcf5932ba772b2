"""A flight to simulate, as its user describes it."""
