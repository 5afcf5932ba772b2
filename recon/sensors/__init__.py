"""One module for each sensor: its keys, its error terms, its expected reading and how it is simulated."""
