"""Tables whose columns are stored as arrays."""
