"""Writing files: all of a set or none, and never over a file that is not ours."""
