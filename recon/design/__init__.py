"""The design of the next vehicle: its pressure ports, and its aerodynamic database."""
