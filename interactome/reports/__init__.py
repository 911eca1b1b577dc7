"""Models and results in words, tables and plain data, for any front end to show."""
