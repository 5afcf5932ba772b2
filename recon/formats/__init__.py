"""File formats, units and dates. Nothing here knows of any subject."""
