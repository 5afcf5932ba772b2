"""Studies that combine simulation, reconstruction and guidance. Each has a folder."""
