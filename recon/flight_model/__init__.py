"""The state that is estimated, and how it moves. Pure JAX, with no knowledge of files. docs/method.md explains it."""
