"""The campaign runner, and the front doors of every study."""
