"""Pictures of a model: layout, then a scene of plain geometry, then one renderer for each format."""

from interactome.diagram.drawing import Diagram, draw

__all__ = ["Diagram", "draw"]
