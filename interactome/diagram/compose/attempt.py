"""One try at drawing a part."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.geometry import Array
from interactome.diagram.skeleton import Part


@dataclass(frozen=True)
class Attempt:
    part: Part
    maker: NodeMaker
    points: Array  # of the part's nodes, in centimetres
    failures: int  # how many smaller scales had no room
    may_cross: bool  # whether an open leg may cross a wire

    @cached_property
    def centre(self) -> complex:
        return complex(self.points.mean())

    @cached_property
    def stretch(self) -> Array:
        """How much longer than usual a leg may be."""
        return np.array([0, 0.15, 0.35, 0.6, *(0.9 * 1.35 ** np.arange(min(self.failures + 2, 12)))])
