"""What the sensors are built from."""
