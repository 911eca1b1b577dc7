"""From a placed graph to a scene: sizes, open legs, bonds, outlines and labels, all clear of each other."""

from interactome.diagram.compose.arranging import StagedScene
from interactome.diagram.compose.page import compose

__all__ = ["StagedScene", "compose"]
