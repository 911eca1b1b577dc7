"""The three views of one part at one scale. They are made together, so that they agree."""

import numpy as np

from interactome.diagram.compose import labels, legs, wires
from interactome.diagram.compose.nodes import NodeMaker
from interactome.diagram.compose.outlines import COPY_MARGIN, drop, outline, tensor_margin
from interactome.diagram.compose.sheet import NoRoom, Sheet
from interactome.diagram.geometry import Array, first_least, unit
from interactome.diagram.scene import Edge, Group, Label, Node, Panel
from interactome.diagram.skeleton import Part
from interactome.network.grouping import Core

_MOVED_LEG = 3.0  # the cost of a leg that must end elsewhere in the cores view
_LEG_WISH = {"train": 1j, "grid": 1 + 1j}


class Views:
    """`patience` counts the scales that failed. With it, legs and labels may stray further."""

    def __init__(self, part: Part, maker: NodeMaker, points: Array, patience: int) -> None:
        self._part, self._maker, self._points = part, maker, points
        self._centre = complex(points.mean())
        self._stretch = np.array([0, 0.15, 0.35, 0.6, *(0.9 * 1.35 ** np.arange(min(patience + 2, 12)))])
        self._may_cross = patience >= (2 if part.placement.shape in ("other", "pinned") else 20)
        self._cores = {
            index: core for index, core in enumerate(maker.grouping.cores) if self._home(core) is not None
        }
        self._interactions, self._network, self._coarse = map(Sheet, ("interactions", "network", "cores"))
        self._in_network: dict[int, Node] = {}
        self._core_nodes: dict[int, Node] = {}

    def panels(self) -> list[Panel]:
        """Raises NoRoom if the scale is too small."""
        self._draw_interactions()
        self._draw_network()
        self._draw_cores()
        bonds = self._draw_bonds()
        self._draw_legs()
        self._draw_outlines()
        self._draw_labels(bonds)
        return [sheet.panel for sheet in (self._interactions, self._network, self._coarse)]

    def _draw_interactions(self) -> None:
        part, maker, nodes = self._part, self._maker, {}
        for node, (kind, term, at) in enumerate(zip(part.graph.kinds, part.terms, self._points, strict=True)):
            if kind == "mode" or len(term) > 1:
                made = (
                    maker.mode(term[0], at)
                    if kind == "mode"
                    else maker.square(term, at, removed=kind == "removed")
                )
                self._interactions.add_node(*made)
                nodes[node] = made[0]
        for square, mode in part.graph.wires:
            if square in nodes:
                self._interactions.add_edge(self._wire(nodes, square, mode))

    def _draw_network(self) -> None:
        part, maker = self._part, self._maker
        for node, (kind, term, at) in enumerate(zip(part.graph.kinds, part.terms, self._points, strict=True)):
            if kind == "factor":
                made = maker.tensor(term, at)
            elif kind == "mode":
                made = maker.copy(term[0], at) if node in part.shared else maker.mode(term[0], at)
            else:
                continue
            self._network.add_node(*made)
            self._in_network[node] = made[0]
        for square, mode in part.tensor_wires:
            self._network.add_edge(self._wire(self._in_network, square, mode))
        for factor, node in part.factor_nodes.items():
            # Keep legs out of every outline that there could be, so that they lie symmetrically.
            for mode in (part.mode_nodes[axis] for axis in factor if part.mode_nodes[axis] in part.shared):
                fence = drop(
                    self._points[node], tensor_margin(maker.tensor_half), self._points[mode], COPY_MARGIN, 0.5
                )
                self._network.add_fence(np.append(fence, fence[0]))

    def _wire(self, nodes: dict[int, Node], square: int, mode: int) -> Edge:
        source, target, terms = nodes[square], nodes[mode], self._part.terms
        return Edge(
            source.id,
            target.id,
            wires.straight(source, target),
            target.modes,
            dashed=source.kind == "removed",
            highlighted=self._maker.is_highlighted(terms[square], terms[mode][0]),
        )

    def _home(self, core: Core) -> int | None:
        """The node whose place a core takes, if it is in this part."""
        part, maker = self._part, self._maker
        if core.site is not None and maker.grouping.kind != "product":
            return part.mode_nodes.get(core.site)
        factor = maker.model.factor_axes[core.factors[0]]
        if factor in part.factor_nodes and len(core.copies) == 1:
            # On the copy tensor, its bonds run along the wires that they replace.
            copy = part.mode_nodes[core.copies[0]]
            if len(factor) == 2 or sum(mode == copy for _, mode in part.tensor_wires) > 2:
                return copy
        return part.factor_nodes.get(factor)

    def _draw_cores(self) -> None:
        for index, core in self._cores.items():
            node, text = self._maker.core(index, complex(self._points[self._home(core)]))
            self._coarse.add_node(node, text)
            self._core_nodes[index] = node
        stubs = [
            (index, axis)
            for index, core in self._cores.items()
            for axis in core.legs
            if self._stays(core, axis)
        ]
        for index, axis in stubs:
            self._coarse.add_node(*self._maker.mode(axis, self._points[self._part.mode_nodes[axis]]))
        for index, axis in stubs:
            core, end = (
                self._core_nodes[index],
                self._coarse.nodes[self._in_network[self._part.mode_nodes[axis]].id],
            )
            self._coarse.add_edge(self._routed(core, end, end.modes))

    def _stays(self, core: Core, axis: int) -> bool:
        """Whether a mode is still in the place that it had in the interaction view."""
        node = self._part.mode_nodes[axis]
        return node not in self._part.shared and node != self._home(core)

    def _routed(self, source: Node, target: Node, modes: tuple[str, ...]) -> Edge:
        if wires.is_clear(self._coarse, source, target):
            return Edge(source.id, target.id, wires.straight(source, target), modes)
        return wires.route(self._coarse, source, target, modes)

    def _draw_bonds(self) -> list[tuple[Edge, tuple[int, ...]]]:
        """The short bonds go first, as the long ones bend more gracefully."""
        nodes, drawn = self._core_nodes, []
        own = [bond for bond in self._maker.grouping.bonds if bond.ends[0] in nodes]
        for bond in sorted(
            own, key=lambda bond: round(abs(nodes[bond.ends[0]].at - nodes[bond.ends[1]].at), 6)
        ):
            edge = self._routed(nodes[bond.ends[0]], nodes[bond.ends[1]], self._maker.names(bond.axes))
            self._coarse.add_edge(edge)
            drawn.append((edge, bond.axes))
        return drawn

    def _draw_legs(self) -> None:
        owners = {axis: index for index, core in self._cores.items() for axis in core.legs}
        moving = [axis for axis, index in owners.items() if not self._stays(self._cores[index], axis)]
        # The most hemmed-in modes choose first.
        away = {axis: self._points[self._part.mode_nodes[axis]] - self._centre for axis in moving}
        waiting = []
        for axis in sorted(
            moving, key=lambda a: (round(abs(away[a]), 4), round(np.angle(away[a] * 1j**0.01), 4))
        ):
            copy, core = self._in_network[self._part.mode_nodes[axis]], self._core_nodes[owners[axis]]
            if copy.kind != "copy" or not self._draw_leg_in_both(axis, copy, core):
                waiting.append((axis, core))
        for axis, core in waiting:
            places, costs = self._leg_places(self._coarse, core, axis)
            end = self._maker.mode(axis, 0j)[0]
            best = self._cheapest(costs + legs.leg_costs(self._coarse, core, end, places))
            self._draw_leg(self._coarse, core, axis, places[best], "end")

    def _draw_leg_in_both(self, axis: int, copy: Node, core: Node) -> bool:
        """Draw the leg of a copy tensor, and of its core too if that can reach the same end."""
        places, costs = self._leg_places(self._network, copy, axis)
        end = self._maker.mode(axis, 0j)[0]
        costs = costs + legs.leg_costs(self._network, copy, end, places)
        hopeful = np.flatnonzero(costs <= costs[self._cheapest(costs)] + _MOVED_LEG)
        from_core = legs.leg_costs(self._coarse, core, end, places[hopeful])
        extra = (
            np.minimum(from_core, _MOVED_LEG)
            if not self._may_cross
            else np.minimum(from_core / 4, _MOVED_LEG)
        )
        best = first_least(costs[hopeful] + np.where(from_core < 0.5, 0, extra))
        self._draw_leg(self._network, copy, axis, places[hopeful[best]], "leg")
        reaches = bool(extra[best] < _MOVED_LEG)
        if reaches:
            self._draw_leg(self._coarse, core, axis, places[hopeful[best]], "leg")
        return reaches

    def _leg_places(self, sheet: Sheet, root: Node, axis: int) -> tuple[Array, Array]:
        outward = complex(unit(root.at - self._centre + 0.01j)) + 0.1j
        wish = _LEG_WISH.get(self._maker.grouping.kind, outward)
        directions = sheet.directions(root)
        if self._maker.grouping.kind == "train":
            directions = np.append(directions, -directions)  # so that the legs at the ends stand up too
        halves = self._maker.mode_halves[axis] + self._maker.tensor_half
        return legs.leg_places(root, directions, halves, wish, self._stretch)

    def _cheapest(self, costs: Array) -> int:
        best = first_least(costs)
        if costs[best] >= (np.inf if self._may_cross else legs.CROSSING):
            raise NoRoom
        return best

    def _draw_leg(self, sheet: Sheet, root: Node, axis: int, at: complex, prefix: str) -> None:
        end, text = self._maker.mode(axis, at, prefix)
        sheet.add_node(end, text)
        sheet.add_edge(Edge(root.id, end.id, wires.straight(root, end), end.modes))

    def _draw_outlines(self) -> None:
        part, maker = self._part, self._maker
        for core in self._cores.values():
            tensors = [self._in_network[part.factor_nodes[maker.model.factor_axes[k]]] for k in core.factors]
            copies = [self._in_network[part.mode_nodes[axis]] for axis in core.copies]
            if not copies and not (tensors and maker.grouping.kind == "train"):
                continue
            radii = (tensor_margin(maker.tensor_half), COPY_MARGIN)
            hub, *tips = tensors + copies if len(tensors) == 1 else copies + tensors
            radii = radii if len(tensors) == 1 else (radii[1], radii[0])
            border = outline(hub.at, radii[0], [tip.at for tip in tips], radii[1])
            self._network.panel.groups.append(Group(tuple(node.id for node in (hub, *tips)), border, radii))

    def _draw_labels(self, bonds: list[tuple[Edge, tuple[int, ...]]]) -> None:
        maker, stretch = self._maker, self._stretch / 2
        for edge, axes in bonds:
            label = labels.beside_wire(self._coarse, edge, maker.naming.rank(axes), self._centre)
            if label is not None or not maker.crowded:
                _add(self._coarse, label)
        axis_of = {name: axis for axis, name in enumerate(maker.model.modes)}
        for sheet in (self._interactions, self._network, self._coarse):
            for node in sheet.panel.nodes:
                term = tuple(axis_of[name] for name in node.modes)
                if node.kind == "mode" and maker.options.sizes:
                    _add(
                        sheet,
                        labels.beside_node(
                            sheet, node, maker.naming.size(term[0]), "size", self._centre, stretch
                        ),
                    )
                if node.kind == "factor" and maker.options.factor_labels and term in self._part.factor_nodes:
                    _add(
                        sheet,
                        labels.beside_node(
                            sheet, node, maker.naming.factor(term), "factor", self._centre, stretch
                        ),
                    )


def _add(sheet: Sheet, label: Label | None) -> None:
    if label is None:
        raise NoRoom
    sheet.add_label(label)
