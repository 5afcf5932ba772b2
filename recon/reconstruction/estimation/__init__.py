"""The passes of a Kalman filter and smoother, and the classical method."""
