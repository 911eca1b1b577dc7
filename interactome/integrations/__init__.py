"""Diagrams where people write: Sphinx, Markdown and Jupyter, and a lexer for the specs beside them."""
