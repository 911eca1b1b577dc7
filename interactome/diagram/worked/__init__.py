"""The views that are worked out from a model: its junction tree, its contraction, and its messages."""

from interactome.diagram.worked.cliques import cliques_view
from interactome.diagram.worked.contraction import contraction_view
from interactome.diagram.worked.messages import messages_view, round_by_round

WORKED_VIEWS = {"cliques": cliques_view, "contraction": contraction_view, "messages": messages_view}

__all__ = ["WORKED_VIEWS", "round_by_round"]
