"""The junction tree: the cliques of the triangulated graph, with a separator between neighbours."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np

from interactome._util.elimination import triangulation
from interactome._util.errors import ArgumentError
from interactome.diagram.compose import StagedScene, wires
from interactome.diagram.options import Options
from interactome.diagram.scene import Label, Node, Panel
from interactome.diagram.skeleton import too_dense
from interactome.diagram.text.naming import Naming
from interactome.diagram.text.typeset import Text, joined_texts, typeset
from interactome.diagram.themes import Theme
from interactome.model import Model, Term
from interactome.model.structure import junction_tree

MAX_MODES = 200
_WIRE = 0.42  # centimetres between a clique and a separator
_BETWEEN = 0.4  # and between branches
_LONGEST_ROW = 8.5  # of a chain, unless that is so long that it would become a column
_LONGEST_LINE = 3.2  # of the names in a node
_PADDING = {"clique": 0.2 + 0.14j, "separator": 0.12 + 0.08j}
_LEAST_HALF = {"clique": 0.3, "separator": 0.22}


def cliques_view(
    models: Sequence[Model], options: Sequence[Options], theme: Theme, title: str | None, headings: list[str]
) -> StagedScene:
    panels = [[_panel(model, own)] for model, own in zip(models, options, strict=True)]
    description = f"junction tree of {', then '.join(map(str, models))}"
    return StagedScene(panels, [[""] for _ in models], headings, False, theme, title, description)


def _panel(model: Model, options: Options) -> Panel:
    given = {"rows": options.rows, "positions": options.pins, "style": options.styles}
    for name, value in (given | {"groups": options.groups, "plates": options.plates}).items():
        if value:
            raise ArgumentError(
                f"{name} names modes and tensors, and the view cliques has neither as nodes. Leave it out."
            )
    if len(model.all_modes) > MAX_MODES:
        raise too_dense(f"a junction tree is drawn for at most {MAX_MODES} modes", all_terms=False)
    forest, panel, top = _Forest(model, options), Panel("cliques"), 0.0
    for root in forest.roots:
        tree = forest.drawn(root)
        low, high = tree.bounds()
        panel.take(tree, complex(-(low + high).real / 2, top - high.imag))
        top -= (high - low).imag + 1.5 * _BETWEEN
    return panel


class _Forest:
    """Cliques and separators are its nodes alike, by their ids. There is a tree for each connected part."""

    def __init__(self, model: Model, options: Options) -> None:
        self._model, self._options, self._naming = model, options, Naming(model, options.labels)
        self._nodes: dict[str, tuple[Node, Text]] = {}
        self._graph: nx.Graph = nx.Graph()
        self.roots: list[str] = []
        cliques = triangulation(model.factor_axes, model.all_sizes).cliques
        for index, parent in junction_tree(cliques) or ():
            clique = self._add(f"clique{index + 1}", "clique", cliques[index])
            if parent is None:
                self.roots.append(clique)
                continue
            shared = tuple(axis for axis in cliques[index] if axis in cliques[parent])
            separator = self._add(f"separator{parent + 1}-{index + 1}", "separator", shared)
            nx.add_path(self._graph, [f"clique{parent + 1}", separator, clique])

    def _add(self, id_: str, kind: str, axes: Term) -> str:
        text = joined_texts([*map(self._naming.mode, axes)], ", ", _LONGEST_LINE)
        text = replace(text, size=10 if kind == "clique" else 9)
        ink, least = typeset(text).half + _PADDING[kind], _LEAST_HALF[kind]
        half = complex(max(ink.real, least), max(ink.imag, least))
        terms = [
            self._model.tensor_axes[lit] if isinstance(lit, int) else lit for lit in self._options.highlight
        ]
        radius, is_lit = least if kind == "clique" else 0.04, any(set(term) <= set(axes) for term in terms)
        self._nodes[id_] = Node(id_, kind, 0j, half, radius, kind, self._model.names_of(axes), is_lit), text
        self._graph.add_node(id_)
        return id_

    def drawn(self, start: str) -> Panel:
        """A chain lies level, and any other tree hangs from its middle."""
        path = self._path_from(self._path_from(start)[-1])
        path = path if [*self._nodes].index(path[0]) < [*self._nodes].index(path[-1]) else path[::-1]
        if all(len(self._graph[id_]) <= 2 for id_ in path):
            places = self._folded(path)
        else:
            middle = [id_ for id_ in path[len(path) // 2 - 1 :][:3] if id_.startswith("clique")]
            places = self._hanging(max(middle, key=lambda id_: len(self._graph[id_])))
        nodes = {
            id_: replace(node, at=places[id_]) for id_, (node, _) in self._nodes.items() if id_ in places
        }
        panel = Panel("cliques", [*nodes.values()])
        for node in panel.nodes:
            text = self._nodes[node.id][1]
            panel.labels.append(Label(text, node.at + 1j * typeset(text).lift, "name", node.id))
            for end in self._graph[node.id] if node.kind == "separator" else ():
                panel.edges.append(wires.direct(nodes[end], node, node.modes, highlighted=node.highlighted))
        return panel

    def _path_from(self, start: str) -> list[str]:
        """To the farthest node."""
        return [*[*nx.single_source_shortest_path(self._graph, start).values()][-1]]

    def _folded(self, path: list[str]) -> dict[str, complex]:
        """To and fro in rows of equally many cliques, which stand in columns."""
        halves = np.array([self._nodes[id_][0].half for id_ in path])
        length, count = float(np.sum(2 * halves.real + _WIRE)), (len(path) + 1) // 2
        rows = int(np.ceil(length / max(_LONGEST_ROW + 1.5, np.sqrt(3 * length))))
        across = 2 * -(-count // rows)  # nodes in a row, with the separator that leads down
        cells = []
        for row, place in (divmod(index, across) for index in range(len(path))):
            column = min(place, across - 2)
            cells.append((across - 2 - column if row % 2 else column, 2 * row + (place == across - 1)))
        columns, levels = np.transpose(cells)
        xs, ys = _centres(columns, halves.real, _WIRE), _centres(levels, halves.imag, 0.7 * _WIRE)
        return dict(zip(path, (xs[columns] - 1j * ys[levels]).tolist(), strict=True))

    def _hanging(self, root: str) -> dict[str, complex]:
        """Each branch has a strip of its own, under the middle of which its parent stands."""
        parents = {root: root} | dict(nx.bfs_predecessors(self._graph, root))
        children = {id_: [other for other in self._graph[id_] if other != parents[id_]] for id_ in parents}
        halves = {id_: self._nodes[id_][0].half for id_ in parents}
        widths: dict[str, float] = {}
        for id_ in reversed(parents):
            widths[id_] = max(2 * halves[id_].real + _BETWEEN, sum(widths[child] for child in children[id_]))
        places, level = {root: 0j}, [root]
        while below := [child for id_ in level for child in children[id_]]:
            for id_ in level:
                edges = np.cumsum([0, *(widths[child] for child in children[id_])])
                for child, (left, right) in zip(children[id_], pairwise(edges - edges[-1] / 2), strict=True):
                    places[child] = places[id_] + (left + right) / 2
            # A wire must be steep enough to pass over the separators beside its own.
            steep = max(
                abs(places[id_] - places[parents[id_]])
                * (halves[id_].imag + 0.12)
                / (halves[id_].real + _BETWEEN)
                for id_ in below
            )
            heights = sum(max(halves[id_].imag for id_ in own) for own in (level, below))
            places.update({id_: places[id_] - 1j * max(heights + 0.8 * _WIRE, steep) for id_ in below})
            level = below
        return places


def _centres(cells: np.ndarray, halves: np.ndarray, gap: float) -> np.ndarray:
    """Of columns or rows, each as wide as the widest node in it."""
    widest = np.zeros(cells.max() + 1)
    np.maximum.at(widest, cells, halves)
    return np.cumsum(2 * widest + gap) - widest
