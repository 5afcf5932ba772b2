"""The state that is estimated, and how it moves. Pure JAX, with no knowledge of files."""
