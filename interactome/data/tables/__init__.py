"""What a table's columns mean: numbers, levels, the value and the modes."""
