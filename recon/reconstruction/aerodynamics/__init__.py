"""What follows from a reconstructed flight and the IMU's record: the moments, and the stability in pitch."""
