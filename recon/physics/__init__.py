"""Pure JAX functions of single vectors, in SI units and radians. For frames, see docs/reference/conventions.md."""
