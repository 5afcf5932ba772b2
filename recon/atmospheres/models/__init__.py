"""Statistical models of an atmosphere, and their fit to profiles."""
