"""Parts of a result, in the formats of other programs."""
