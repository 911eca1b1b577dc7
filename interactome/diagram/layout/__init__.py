"""Where each mode and each square goes, from the structure of the graph alone."""

from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.pinned import place_around_pins
from interactome.diagram.layout.placement import Placement, place

__all__ = ["Graph", "Placement", "place", "place_around_pins"]
