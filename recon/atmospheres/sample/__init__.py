"""Drawing an ensemble."""
