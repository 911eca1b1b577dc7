"""Text to model: parsing, resolving modes, generators and error messages."""

from interactome.language.parsing import declared_modes, mentioned_names, parse, parse_for_data, read_spec

__all__ = ["declared_modes", "mentioned_names", "parse", "parse_for_data", "read_spec"]
