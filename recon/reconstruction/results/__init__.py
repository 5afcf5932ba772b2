"""An estimate as the dataset that users get."""
