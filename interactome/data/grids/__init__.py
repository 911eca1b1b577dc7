"""Find the table among the bare cells of a text file or a sheet."""
