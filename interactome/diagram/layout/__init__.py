"""Where each mode and each square goes, from the structure of the graph alone."""

from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.pinned import place_around_pins
from interactome.diagram.layout.placement import Placement, place
from interactome.diagram.layout.shared import Stage, place_stages

__all__ = ["Graph", "Placement", "Stage", "place", "place_around_pins", "place_stages"]
