"""Text to model: parsing, resolving modes, generators and error messages."""

from interactome.language.files import read_spec
from interactome.language.parsing import declared_modes, mentioned_names, parse, parse_for_data

__all__ = ["declared_modes", "mentioned_names", "parse", "parse_for_data", "read_spec"]
