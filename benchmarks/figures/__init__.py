"""What `make figures` runs: every measured figure, output and picture of the manual."""
