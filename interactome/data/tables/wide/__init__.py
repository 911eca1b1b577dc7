"""Tables whose rows are the levels of some modes, and whose columns are those of others."""
