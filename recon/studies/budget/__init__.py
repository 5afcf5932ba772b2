"""What each sensor buys."""
