"""Updating an aerodynamic database from flights."""
