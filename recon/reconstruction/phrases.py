"""The words by which the report's advice knows a warning. Stored results hold them, so they never change."""

WRONG_UNIT = "are they in"
WRONG_IMU = "Check imu."
WRONG_CLOCK = ".clock_offset should be"
MORE_NOISE = "the adaptive filter"
MORE_PASSES = "use more iterations"
REJECTED, BRIDGED = "rejected", "bridged"
