"""What a table's headings, numbers and structure say about its columns."""
