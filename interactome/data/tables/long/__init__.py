"""Tables with a column for each mode and, unless each row is one observation, one of values."""
