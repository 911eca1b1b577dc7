"""Terms, the factor graph, the basis B and other notations for them."""

from interactome.model.hypergraph import MAX_MODES
from interactome.model.model import Model, check_fittable, check_log_linear
from interactome.model.terms import MAX_TERMS, Term, closure

__all__ = ["MAX_MODES", "MAX_TERMS", "Model", "Term", "check_fittable", "check_log_linear", "closure"]
