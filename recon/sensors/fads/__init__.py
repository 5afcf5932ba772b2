"""Flush air data: pressures at ports on the heat shield."""
