"""Autonomous aerobraking, orbit by orbit."""
