"""The IMU's samples, repaired and integrated over each step of the filter."""
