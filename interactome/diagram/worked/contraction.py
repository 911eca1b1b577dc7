"""A network contracted two tensors at a time: a stage for each step, with the pair outlined and its cost."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from interactome._util.elimination import (
    MOST_EXACT_TENSORS,
    CellCounts,
    PairwiseStep,
    contraction_order,
    mask_of,
    members,
)
from interactome._util.errors import ArgumentError
from interactome._util.wording import big_number
from interactome.diagram.compose import StagedScene, wires
from interactome.diagram.compose.enclosures import group_around
from interactome.diagram.compose.sheet import CLEARANCE, NoRoom, Sheet
from interactome.diagram.geometry import bounds, heading, reach
from interactome.diagram.options import Enclosure, Options, Target
from interactome.diagram.scene import Group, Label, Node, Panel
from interactome.diagram.skeleton import too_dense
from interactome.diagram.stages import MAX_STAGES
from interactome.diagram.text.naming import Key, Naming, symbol_text
from interactome.diagram.text.typeset import Text, joined_texts, typeset, words
from interactome.diagram.themes import Theme
from interactome.diagram.worked.annotating import (
    along,
    at_growing_scales,
    cheapest_place,
    sheet_of,
    tensor_ids,
)
from interactome.model import Model, closure
from interactome.model.families import family
from interactome.model.naming import Symbol, is_letter, tensor_names

_UNKNOWN_SIZE = 1000  # in choosing the order, at least
_NOT_CONVEX = 1.0  # the cost of an outline that is not convex, against 3 for a crossing
_BELOW = 0.55  # from the network to its cost
_MOST_LETTERS = 4  # in the name of a product


def contraction_view(
    models: Sequence[Model], options: Sequence[Options], theme: Theme, title: str | None, headings: list[str]
) -> StagedScene:
    if len(models) > 1:
        raise ArgumentError("the view contraction makes its own stages, so it takes no list. Give one spec.")
    model, own = models[0], options[0]
    if len(model.tensor_axes) > MAX_STAGES + 1:
        raise ArgumentError(
            f"{len(model.tensor_axes):,} tensors take more steps than the {MAX_STAGES} stages that one "
            "picture holds. Draw the same pattern on fewer modes."
        )
    description, eliminates = f"contraction, a pair of tensors at a time, of {model}", _is_factor_graph(model)
    if own.root is not None:
        (model, own), eliminates = _marginal(model, own), True
    if eliminates:  # its steps are told by the modes that they sum over, so those need names
        names: dict[Key, Text] = {("mode", axis): Naming(model).mode(axis) for axis in model.hidden_axes}
        own = replace(own, labels={**names, **own.labels})
    steps, naming, ids = _steps(model), Naming(model, own.labels), tensor_ids([model], [own])[0]
    for staged in at_growing_scales([model], "network", [own], theme, title, headings):
        with suppress(NoRoom):
            panels = _Stages(staged.panels[0][0], naming, ids, steps, eliminates).drawn()
            _add_costs(panels, naming, steps, eliminates)
            return replace(
                staged,
                panels=[[panel] for panel in panels],
                captions=[[""] for _ in panels],
                title=title or headings[0] or None,
                headings=["" for _ in panels],
                description=description,
            )
    raise too_dense("its wires leave no room to outline each pair", all_terms=False)


def _is_factor_graph(model: Model) -> bool:
    return model.is_directed or (not model.tensors and family(model) in (None, "hmm"))


def _marginal(model: Model, options: Options) -> tuple[Model, Options]:
    """The same tensors and options, with every mode hidden but those of the root."""
    root, naming, sizes = options.root, Naming(model, options.labels), model.all_sizes
    kept = sorted({*(model.tensor_axes[root] if isinstance(root, int) else root or ())})
    order = [*kept, *(axis for axis in range(len(sizes)) if axis not in kept)]

    def moved(target: Target) -> Target:
        return target if isinstance(target, int) else tuple(sorted(map(order.index, target)))

    def enclosures(given: Iterable[Enclosure]) -> tuple[Enclosure, ...]:
        return tuple(replace(own, members=tuple(map(moved, own.members))) for own in given)

    tensors = [
        (symbol.text, [*map(order.index, axes)])
        for symbol, axes in zip(tensor_names(model), model.tensor_axes, strict=True)
    ]
    shape = [size for axis in kept if (size := sizes[axis])]
    marginal = Model(
        model.names_of(tuple(kept)),
        closure([tuple(sorted({*axes})) for _, axes in tensors]),
        shape if len(shape) == len(kept) else None,
        hidden={model.all_modes[axis]: sizes[axis] for axis in order[len(kept) :]},
        tensors=tensors,
    )
    labels: dict[Key, Text] = {("mode", place): naming.mode(axis) for place, axis in enumerate(order)}
    labels |= {("tensor", index): naming.tensor(index) for index in range(len(tensors))}
    return marginal, replace(
        options,
        labels=labels,
        highlight=tuple(map(moved, options.highlight)),
        pins={moved(target): at for target, at in options.pins.items()},
        styles={moved(target): style for target, style in options.styles.items()},
        groups=enclosures(options.groups),
        plates=enclosures(options.plates),
    )


def _steps(model: Model) -> list[PairwiseStep]:
    """Unknown sizes count as equal and large, so the order has the least power of them."""
    large = max(_UNKNOWN_SIZE, *(size or 0 for size in model.all_sizes))
    cells = CellCounts([size or large for size in model.all_sizes])
    scopes = [mask_of(set(axes)) for axes in model.tensor_axes]
    return contraction_order(scopes, mask_of(range(len(model.modes))), cells)


# What each step costs, in numbers or in symbols.


def _add_costs(panels: list[Panel], naming: Naming, steps: list[PairwiseStep], eliminates: bool) -> None:
    """Under each stage, at one place."""
    sizes = naming.model.all_sizes
    low, high = bounds(np.array([panel.bounds() for panel in panels]))
    for panel, step in zip(panels, steps, strict=False):
        known = [sizes[axis] for axis in members(step.modes)]
        panel.cost = None if None in known else math.prod(filter(None, known))
    for panel, lines in zip(
        panels, _captions(naming, steps, max((high - low).real, 5), eliminates), strict=True
    ):
        top = complex((low + high).real / 2, low.imag - _BELOW)
        for text in lines:
            ink = typeset(text)
            panel.labels.append(Label(text, top - 1j * ink.origin.imag, "caption"))
            top -= 0.45j * max(len(text.lines), 1)


def _captions(
    naming: Naming, steps: list[PairwiseStep], width: float, eliminates: bool
) -> Iterator[list[Text]]:
    model = naming.model
    if not steps:
        yield [words("one tensor, so nothing to multiply", width=60)]
    for number, step in enumerate(steps, 1):
        written = (axis for own in step[:2] for index in members(own) for axis in model.tensor_axes[index])
        axes = [axis for axis in dict.fromkeys(written) if step.modes >> axis & 1]
        summed = [*members(step.summed)]
        sizes = [model.all_sizes[axis] for axis in axes]
        cost = [_sum_of_costs(naming, [step], width)]
        if None not in sizes and 1 < len(sizes) <= 8:
            cost.insert(0, words(" · ".join(big_number(size or 0) for size in sizes) + " =", width=200))
        lines = [joined_texts([*cost, words("multiplications")], " ", math.inf)]
        if eliminates:
            names = [words("sum over"), joined_texts([*map(naming.mode, summed)], ", ", width)]
            lines.insert(
                0, joined_texts(names, " ", math.inf) if summed else words("a product, with no sum", width=60)
            )
        if number == len(steps) > 1:
            lines.append(joined_texts([_sum_of_costs(naming, steps, width), words("in all")], " ", math.inf))
            lines += [words("(a cheaper order may exist)", width=60)] * (number >= MOST_EXACT_TENSORS)
        yield lines


def _sum_of_costs(naming: Naming, steps: list[PairwiseStep], width: float) -> Text:
    """A polynomial in the unknown sizes."""
    sizes, terms = naming.model.all_sizes, Counter[tuple[int, ...]]()
    for step in steps:
        unknown = tuple(axis for axis in members(step.modes) if sizes[axis] is None)
        terms[unknown] += math.prod(sizes[axis] or 1 for axis in members(step.modes))
    texts = []
    for axes, count in terms.items():
        factors = [words(big_number(count), width=60)] * (count > 1 or not axes)
        factors += [naming.product_of_sizes(axes)] * bool(axes)
        texts.append(joined_texts(factors, " ", math.inf))
    return joined_texts(texts, " + ", width)


# The stages. A product takes a place among its tensors, and all else stays where it is.


class _Stages:
    def __init__(
        self, network: Panel, naming: Naming, ids: list[str], steps: list[PairwiseStep], eliminates: bool
    ) -> None:
        self._naming, self._steps, self._letters = naming, steps, "τ" * eliminates + "TMSQ"
        self._ids = {1 << index: id_ for index, id_ in enumerate(ids)}
        self._ids |= {step.first | step.second: f"product{number}" for number, step in enumerate(steps, 1)}
        self._network = replace(network, groups=[group for group in network.groups if group.kind != "core"])
        self._given = {node.id: node for node in network.nodes}

    def drawn(self) -> list[Panel]:
        if not self._steps:
            return [replace(self._network, view="contraction", labels=[*self._network.labels])]
        sheet = sheet_of("contraction", self._network.nodes, self._network.edges)
        panels = [self._finished(sheet, self._network.labels, 0)]
        panels[0].groups[:0] = self._network.groups
        for number in range(1, len(self._steps)):
            panels.append(self._after(panels[-1], number))
        return panels

    def _after(self, before: Panel, number: int) -> Panel:
        """The stage after so many steps, with the last product at the best of its places."""
        step = self._steps[number - 1]
        pair = self._ids[step.first], self._ids[step.second]
        summed = set(self._names(step.summed))
        before, freed = _with_dots_as_wires(before, pair)
        others = [
            node
            for node in before.nodes
            if node.id not in pair and (node.kind == "tensor" or not summed.issuperset(node.modes))
        ]
        product, text = self._product(number)
        places = np.array([self._given[self._ids[1 << k]].at for k in members(step.first | step.second)])
        own, middle = [node.at for node in before.nodes if node.id in pair], places.mean()
        nearest = sorted([*places, *freed], key=lambda at: round(abs(at - middle), 6))[:4]
        tried = []
        for at in dict.fromkeys(np.round([middle, sum(own) / 2, *own, *nearest], 9).tolist()):
            sheet = sheet_of("contraction", others, before.edges)
            if sheet.has_room(at, product.half, 2 * CLEARANCE):
                with suppress(NoRoom):
                    labels, penalty = _rewired(
                        sheet, before, pair, sheet.add_node(replace(product, at=at), text)
                    )
                    tried.append((round(penalty + 0.1 * abs(at - middle), 6), sheet, labels))
        finished: list[tuple[float, Panel]] = []
        for cost, sheet, labels in sorted(tried, key=lambda option: option[0]):
            if all(cost < other for other, _ in finished):
                with suppress(NoRoom):
                    panel = self._finished(sheet, labels, number)
                    finished.append((cost + _NOT_CONVEX * (not _is_convex(panel.groups[0])), panel))
        if not finished:
            raise NoRoom
        return min(finished, key=lambda option: option[0])[1]

    def _names(self, modes: int) -> tuple[str, ...]:
        return self._naming.model.names_of(tuple(members(modes)))

    def _product(self, number: int) -> tuple[Node, Text]:
        """Named after its tensors if they are a few letters, and else after its step."""
        step, model = self._steps[number - 1], self._naming.model
        texts = [self._naming.tensor(index) for index in members(step.first | step.second)]
        if len(texts) <= _MOST_LETTERS and all(is_letter(text.plain) for text in texts):
            text = joined_texts(texts, "", math.inf)
        else:
            taken = {symbol.base for symbol in tensor_names(model)} | {model.result_name}
            letter = next((own for own in self._letters if own not in taken), "Π")
            text = symbol_text(Symbol(f"{letter}{number}", letter, str(number)))
        half = complex(max(typeset(text).half.real + 0.12, 0.35), 0.35)
        names = self._names(step.result)
        return Node(f"product{number}", "tensor", 0j, half, 0.07, "tensor", names, fill="orange"), text

    def _finished(self, sheet: Sheet, labels: Iterable[Label], number: int) -> Panel:
        """With the outline of this stage's pair, and the labels clear of it."""
        nodes = {node.id: node for node in sheet.panel.nodes}
        pair = tuple(self._ids[operand] for operand in self._steps[number][:2])
        summed = set(self._names(self._steps[number].summed))
        group = _outline(sheet, nodes[pair[0]], nodes[pair[1]], summed)
        sheet.add_outline(group.outline)
        for label in labels:
            if label.inside in nodes or label.role in ("group", "plate") * (number == 0):
                sheet.panel.labels.append(label)
            elif label.of and all(id_ in nodes for id_ in label.of):
                sheet.add_label(replace(label, at=_label_place(sheet, label, nodes)))
        return replace(sheet.panel, groups=[group])


def _with_dots_as_wires(panel: Panel, pair: tuple[str, str]) -> tuple[Panel, list[complex]]:
    """A dot between the pair and one other node becomes a plain wire. Return the places that frees, too."""
    freed = []
    for dot in [node for node in panel.nodes if node.kind == "copy"]:
        own = [edge for edge in panel.edges if dot.id in (edge.source, edge.target)]
        ends = {end for edge in own for end in (edge.source, edge.target)} - {dot.id}
        if ends.issuperset(pair) and len(others := ends.difference(pair)) == 1:
            wire = (pair[0], *others)
            labels = [label for label in panel.labels if label.of != (dot.id,)]
            labels += [replace(label, of=wire) for label in panel.labels if label.of == (dot.id,)]
            nodes = [node for node in panel.nodes if node is not dot]
            edges = [*panel.edges, replace(own[0], source=wire[0], target=wire[1])]
            panel = replace(panel, nodes=nodes, edges=edges, labels=labels)
            freed.append(dot.at)
    return panel, freed


def _rewired(sheet: Sheet, before: Panel, pair: tuple[str, str], product: Node) -> tuple[list[Label], float]:
    """Give the product one wire to each neighbour of the pair. Return the labels, and how bad it looks."""
    labels, penalty = [label for label in before.labels if set(label.of).isdisjoint(pair)], 0.0
    for node in sheet.panel.nodes:
        ends = [{node.id, id_} for id_ in pair]
        old = [edge for edge in before.edges if {edge.source, edge.target} in ends]
        if not old:
            continue
        modes = tuple(dict.fromkeys(name for edge in old for name in edge.modes))
        edge, crosses = wires.route(sheet, product, node, modes)
        sheet.add_edge(replace(edge, highlighted=any(own.highlighted for own in old)))
        is_slanted = abs(((node.at - product.at) ** 2).imag) > 1e-6
        penalty += 3 * crosses + (len(edge.points) > 2) + 0.35 * (is_slanted and node.kind != "mode")
        penalty += 0.2 * abs(node.at - product.at)
        if own := [label for label in before.labels if len(label.of) == 2 and set(label.of) in ends]:
            text = joined_texts(
                [label.text for label in own], " · " if own[0].text.plain[:1].isdigit() else ", ", math.inf
            )
            labels.append(
                replace(own[0], text=replace(text, size=own[0].text.size), of=(product.id, node.id))
            )
    return labels, penalty


def _label_place(sheet: Sheet, label: Label, nodes: dict[str, Node]) -> complex:
    """Where it stood, if that is still free and beside its node or wire."""
    if len(label.of) == 1:
        node, sides = nodes[label.of[0]], heading(np.arange(16) * np.pi / 8)
        apart = reach(node.half + label.half, sides)[:, None] + np.array([0.1, 0.2, 0.35])
        places = np.append(label.at, node.at + sides[:, None] * apart)
        return cheapest_place(
            sheet, label.half, places, np.abs(places - label.at) + 3 * np.abs(places - node.at)
        )
    edges = [edge for edge in sheet.panel.edges if {edge.source, edge.target} == set(label.of)]
    edge = min(edges, key=lambda edge: np.abs(along(edge, np.array([0.5]))[0] - label.at)[0])
    shares = np.linspace(0.05, 0.95, 19)
    at, direction = along(edge, shares)
    sides = 1j * direction[:, None, None] * np.array([[1], [-1]])
    further = np.array([0, 0.05, 0.2, 0.35, 0.55, 0.75])  # the last ones lie beyond the outline
    if np.ptp(at.imag) < 0.01 and np.ptp(at.real) < 1:  # rather lengthen a short wire than float above it
        further = further[:2]
    places = at[:, None, None] + sides * (reach(label.half, sides) + CLEARANCE + 0.015 + further)
    costs = np.abs(shares - 0.5)[:, None, None] + 0.2 * np.abs(places - label.at) + 5 * further
    is_steady = np.abs(places - label.at).min() < 0.12 and not any(
        id_.startswith("product") for id_ in label.of
    )
    return cheapest_place(
        sheet, label.half, np.append(places, label.at), np.append(costs, 0 if is_steady else np.inf)
    )


def _outline(sheet: Sheet, first: Node, second: Node, summed: set[str]) -> Group:
    """Around the two and the dots that join them; or only those summed out, if that makes it convex."""
    shared, groups = set(first.modes) & set(second.modes), []
    for modes in dict.fromkeys(map(frozenset, (shared, shared & summed))):
        dots = [node for node in sheet.panel.nodes if node.kind == "copy" and modes.issuperset(node.modes)]
        with suppress(NoRoom):
            groups.append(group_around(sheet, [first, second, *dots]))
            if _is_convex(groups[-1]):
                break
    if not groups:
        raise NoRoom
    return groups[-1]


def _is_convex(group: Group) -> bool:
    sides = group.outline - np.roll(group.outline, 1)
    return bool(np.abs(np.angle(sides / np.roll(sides, 1))).sum() < 2 * np.pi + 0.1)
