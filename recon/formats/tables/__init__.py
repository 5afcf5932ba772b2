"""Tables in any format, read as columns of numbers in SI."""
