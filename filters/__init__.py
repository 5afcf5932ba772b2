"""The EKF, the UKF and an adaptive filter, with Fraser-Potter smoothing, for any model. See docs/how-to/filters.md.

The names in `__all__` are public. The modules are internal, and work on states that define their own plus and minus.
"""

from recon.filters.library import Solution, estimate

__all__ = ["Solution", "estimate"]
