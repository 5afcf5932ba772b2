"""The built-in bodies: their constants, datums and orientation."""
