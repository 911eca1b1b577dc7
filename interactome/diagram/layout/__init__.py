"""Where each mode and each square goes: in rows that are given or recognised, or else by a search."""

from interactome.diagram.layout.graph import Graph, Mosaic, Placement
from interactome.diagram.layout.placement import place, place_around_pins
from interactome.diagram.layout.stages import Stage, place_stages

__all__ = ["Graph", "Mosaic", "Placement", "Stage", "place", "place_around_pins", "place_stages"]
