"""Where each mode and each square goes, from the structure of the graph alone."""

from interactome.diagram.layout.graph import Graph
from interactome.diagram.layout.placement import Placement, place, place_around_pins
from interactome.diagram.layout.stages import Stage, place_stages

__all__ = ["Graph", "Placement", "Stage", "place", "place_around_pins", "place_stages"]
