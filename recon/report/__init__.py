"""What every report is built from, and the public functions that save and plot any result."""
