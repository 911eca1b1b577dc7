"""Labels: what they say, the fonts that have their characters, and their outlines."""
