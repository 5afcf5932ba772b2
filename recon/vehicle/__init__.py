"""What is known of the vehicle before it flies: its mass, its size and its aerodynamic database."""
