"""Terms, the factor graph, the basis B and other notations for them."""

from interactome.model.model import MAX_MODES, Model
from interactome.model.terms import MAX_TERMS, Term, closure

__all__ = ["MAX_MODES", "MAX_TERMS", "Model", "Term", "closure"]
