"""One try at drawing a part."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.geometry import Array, unit
from interactome.diagram.scene import Panel
from interactome.diagram.skeleton import Part

_UP_AND_RIGHT = 0.02 + 0.05j  # settles the side where neither is further out


@dataclass(frozen=True)
class Attempt:
    part: Part
    maker: NodeMaker
    points: Array  # of the part's nodes, in centimetres
    failures: int  # how many smaller scales had no room
    may_cross: bool  # whether an open leg may cross a wire
    earlier: list[Panel] = field(default_factory=list)  # of other stages, whose labels' places are kept

    @cached_property
    def centre(self) -> complex:
        return complex(self.points.mean())

    def label_side(self, at: complex) -> complex:
        """Where a label would rather stand: away from the centre, or in a lattice away from the legs."""
        legs = self.part.placement.legs
        if legs is not None and self.part.placement.shape == "lattice" and self.part.graph.visible:
            for leg in legs[legs.real * legs.imag != 0][:1]:
                return complex(-leg)
        return complex(unit(at - self.centre + _UP_AND_RIGHT))

    @cached_property
    def stretch(self) -> Array:
        """How much longer than usual a leg may be."""
        return np.array([0, 0.15, 0.35, 0.6, *(0.9 * 1.35 ** np.arange(min(self.failures + 2, 12)))])
