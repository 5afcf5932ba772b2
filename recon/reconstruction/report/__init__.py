"""A reconstruction as people read it."""
