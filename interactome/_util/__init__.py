"""The lowest layer: errors, files, memory and text. It imports no other part."""
