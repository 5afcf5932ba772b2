"""Tables that a label of the Planetary Data System describes."""
