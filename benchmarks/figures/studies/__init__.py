"""One module for each study. Its `figures(out, trial)` returns the blocks of the manual that it measures."""
