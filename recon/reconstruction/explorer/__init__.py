"""A page on which to zoom into a flight. Python chooses what to show, and the scripts draw it with plotly.js."""
