"""Finding bad inputs and bad samples, and listing what was left out."""
