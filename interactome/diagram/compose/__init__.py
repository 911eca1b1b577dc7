"""From a placed graph to a scene: sizes, open legs, bonds, outlines and labels, all clear of each other."""

from interactome.diagram.compose.page import StagedScene, compose

__all__ = ["StagedScene", "compose"]
