"""Closed-loop test benches for the onboard estimators: guided entry, aerocapture and aerobraking."""
