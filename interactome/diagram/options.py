"""Checking what the caller asked for, and what each of the caller's labels names."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from numbers import Integral
from typing import Any

import numpy as np

from interactome._util.errors import ArgumentError
from interactome._util.wording import joined, quoted, suggestion
from interactome.diagram.matching import RESULT, Matcher, matched, other_names
from interactome.diagram.matching import Target as Target
from interactome.diagram.text.mathematics import BadMathematics, read_formula
from interactome.diagram.text.naming import Key, Naming
from interactome.diagram.text.typeset import Text, typeset, words
from interactome.diagram.themes import FILLS
from interactome.model import Model, Term
from interactome.model.naming import result_name, tensor_names
from interactome.model.text import term_text
from interactome.network.coarse_graining import group_cores

# Checking what the caller asked for.

STEPS = ("interactions", "network", "cores")
VIEWS = {
    "interactions": ("interactions",),
    "network": ("network",),
    "cores": ("cores",),
    "both": ("interactions", "network"),
    "steps": STEPS,
    **{view: (view,) for view in ("markov", "directed", "equation", "cliques", "contraction", "messages")},
}
SIGN_SIZE = 14  # in points, of what stands between the sides of an equation
_FARTHEST_PIN = 1e6

Mode = str | int
TermLike = Mode | Iterable[Mode]


@dataclass(frozen=True)
class Style:
    """The look that the caller asked for. What is None stays as usual."""

    shape: str | None = None  # box, circle, diamond, triangle, dot or wire
    direction: complex = 0j  # in which a triangle points: 1, 1j, -1 or -1j
    fill: str | None = None


@dataclass(frozen=True)
class Enclosure:
    """A group or a plate."""

    label: Text | None
    members: tuple[Target, ...]
    tint: int = 0  # which of the theme's colours for groups it has


@dataclass(frozen=True)
class Options:
    """All that shapes the geometry. A mode is the term of that one mode."""

    all_terms: bool
    sizes: bool
    factor_labels: bool
    highlight: tuple[Target, ...] = ()
    pins: Mapping[Target, complex] = field(default_factory=dict)
    labels: Mapping[Key, Text] = field(default_factory=dict)
    legs: str = "circled"  # or "bare"
    styles: Mapping[Target, Style] = field(default_factory=dict)
    result_style: Style = Style()  # of the left side of an equation
    rows: str | None = None  # as it was typed
    groups: tuple[Enclosure, ...] = ()
    plates: tuple[Enclosure, ...] = ()
    between: Text | None = None  # what stands between the stage before and this one
    root: Target | None = None
    spread: float = 1  # how much larger than it need be to draw, to leave room for messages or outlines


def check_title(title: object) -> None:
    if title is not None and not isinstance(title, str):
        raise ArgumentError(f"the title cannot be {title!r}. Give a piece of text.")


def terms_listed(models: Sequence[Model], highlight: TermLike | Iterable[TermLike] | None) -> list[Any]:
    """A flat sequence of modes is one term; anything else is a sequence of terms and tensors' names."""
    if highlight is None:
        return []
    items: list[Any] = [highlight] if _is_mode(highlight) else _listed(highlight, "highlight")
    names = any(_tensors_called(model, item) for model in models for item in items)
    if items and all(map(_is_mode, items)) and not names:
        return [items]
    return [tuple(item) if isinstance(item, Iterator) else item for item in items]  # each model reads them


def highlighted_terms(model: Model, items: Iterable[TermLike]) -> tuple[Target, ...]:
    targets = [target for item in items for target in _targets(model, item, "highlight")]
    for term in targets:
        if isinstance(term, tuple) and not any(set(term) <= set(factor) for factor in model.factor_axes):
            raise ArgumentError(
                f"cannot highlight {term_text(model, term)}: the model has no such term. "
                "To highlight several terms, give a list of tuples."
            )
    return tuple(targets)


def pinned_points(model: Model, positions: Mapping[Any, Any] | None) -> dict[Target, complex]:
    if positions is None:
        return {}
    if not isinstance(positions, Mapping):
        raise ArgumentError('positions takes a dict, such as {"a": (0, 0), "b": (3, 0)}.')
    pins: dict[Target, complex] = {}
    for key, value in positions.items():
        term, *others = _targets(model, key, "positions")
        point = _point(key, value)
        if others:
            raise ArgumentError(f"several tensors are called {key!r}. Pin one by its modes, as a tuple.")
        if term in pins:
            raise ArgumentError(f"positions has {target_text(model, term)} twice. Keep one.")
        if twins := [other for other, place in pins.items() if place == point]:
            raise ArgumentError(
                f"positions puts {target_text(model, twins[0])} on top of {target_text(model, term)}. "
                "Move one."
            )
        pins[term] = point
    return pins


def _point(key: object, value: Any) -> complex:
    try:
        x, y = np.asarray(value, dtype=float)
        point = complex(x, y)
    except (TypeError, ValueError):
        point = complex("nan")
    if not abs(point) <= _FARTHEST_PIN:
        raise ArgumentError(
            f"the position of {key!r} is {value!r}. Give two numbers, x and y, in centimetres."
        )
    return point


def target_text(model: Model, target: Target) -> str:
    return tensor_names(model)[target].text if isinstance(target, int) else term_text(model, target)


def _tensors_called(model: Model, item: Any) -> list[Target]:
    """Or all that a pattern matches. A mode's name wins over a tensor's."""
    if not isinstance(item, str) or item in model.all_modes:
        return []
    matcher = Matcher(model)
    return matcher.find(item) if item in matcher.names or "*" in item else []


def _targets(model: Model, item: Any, option: str) -> list[Target]:
    return [*_tensors_called(model, item)] or [_term(model, item, option)]


def _term(model: Model, item: Any, option: str) -> Term:
    modes = [item] if _is_mode(item) else _listed(item, option)
    axes = {mode_axis(model, mode, option) for mode in modes}
    if not axes or len(axes) < len(modes):
        raise ArgumentError(f"{option} has the term {item!r}. A term lists one or more modes, each once.")
    return tuple(sorted(axes))


def mode_axis(model: Model, mode: Any, option: str) -> int:
    if isinstance(mode, str) and mode in model.all_modes:
        return model.all_modes.index(mode)
    if _is_mode(mode) and not isinstance(mode, str) and 1 <= mode <= len(model.modes):
        return int(mode) - 1
    hint = suggestion(mode, model.all_modes) if isinstance(mode, str) else ""
    advice = hint or f" Give a name{f', or a position from 1 to {len(model.modes)}' if model.modes else ''}."
    raise ArgumentError(f"{option} names the mode {mode!r}, which the model does not have.{advice}")


def _is_mode(item: object) -> bool:
    return isinstance(item, str | Integral) and not isinstance(item, bool)


def _listed(items: Any, option: str) -> list[Any]:
    if not isinstance(items, Iterable):
        raise ArgumentError(
            f'{option} cannot take {items!r}. Give a mode, such as "a", or a term, ("a", "b").'
        )
    return list(items)


# The caller's `labels`: what each one names, and its mathematics.


def chosen_labels(
    model: Model, labels: Mapping[Any, str] | None, *, with_result: bool = False
) -> dict[Key, Text]:
    """Call it inside `house_style`, as it sets each label once to be sure that it can."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise ArgumentError('labels takes a dict, such as {"x": r"x_{t+1}"}.')
    names = _names(model)
    if with_result:
        names.setdefault(result_name(model), [("result", 0)])
    chosen: dict[Key, Text] = {}
    listed: dict[Key, Text] = {}  # by lists and patterns, over which a name wins
    for name, source in labels.items():
        if isinstance(name, str) and name not in names and any(sign in name for sign in ("*", ",", "..")):
            listed |= dict.fromkeys(_keys_listed(model, name), label_text(source, f"the label of {name!r}"))
            continue
        for key in _keys(model, name, names):
            if key in chosen:
                raise ArgumentError(
                    f"labels names one {key[0]} twice, the second time as {name!r}. Keep one."
                )
            chosen[key] = label_text(source, f"the label of {name!r}")
    return listed | chosen


def _keys_listed(model: Model, entries: str) -> list[Key]:
    targets = matched([Matcher(model)], entries, "labels")[0]
    return [("tensor", target) if isinstance(target, int) else ("mode", target[0]) for target in targets]


def _names(model: Model) -> dict[str, list[Key]]:
    """What each name in the picture stands for. A mode keeps a name that something else has too."""
    naming, grouping = Naming(model), group_cores(model)
    modes: dict[str, list[Key]] = {name: [("mode", axis)] for axis, name in enumerate(model.all_modes)}
    others: dict[str, list[Key]] = defaultdict(list)
    for index in range(len(model.tensor_axes)):
        others[naming.tensor(index).plain].append(("tensor", index))
    for core in grouping.cores:
        if not core.is_one_tensor:
            others[naming.core(core).plain].append(("core", core.term(model)))
    for axes in dict.fromkeys(bond.axes for bond in grouping.bonds):
        if len(axes) > 1 or axes[0] not in model.hidden_axes:
            others[naming.product_of_sizes(axes).plain].append(("rank", axes))
    return modes | {name: keys for name, keys in others.items() if name not in modes}


def _keys(model: Model, name: Any, names: dict[str, list[Key]]) -> list[Key]:
    if isinstance(name, tuple):
        axes = sorted(mode_axis(model, mode, "labels") for mode in name)
        if keys := [index for index, own in enumerate(model.tensor_axes) if sorted({*own}) == axes]:
            return [("tensor", index) for index in keys]
        raise ArgumentError(
            f"labels has {name!r}, but no tensor has just these modes. Give all of its modes, or its name."
        )
    if not isinstance(name, str):
        return [("mode", mode_axis(model, name, "labels"))]
    if name not in names:
        advice = other_names(name, [*names])
        raise ArgumentError(f"labels names {quoted(name)}, which the diagram does not have.{advice}")
    return names[name]


def label_text(source: object, what: str) -> Text:
    """The caller's mathematics. Call it inside `house_style`, as it is set once to be sure that it can be."""
    if not isinstance(source, str):
        raise ArgumentError(f'{what} is {source!r}. Give mathematics as text, such as r"x_1".')
    try:
        text = Text(source, (), formula=read_formula(source))
        typeset(text)
    except BadMathematics as error:
        raise ArgumentError(f"cannot set {quoted(source)}, {what}: {error}") from None
    except (ValueError, RecursionError):
        raise ArgumentError(f"matplotlib cannot set {quoted(source)}, {what}. Simplify it.") from None
    return text


# Shapes and fills, groups and plates, and the root of the messages.

SHAPES = ("box", "circle", "diamond", "triangle", "dot", "wire")
DIRECTIONS = {"right": 1 + 0j, "up": 1j, "left": -1 + 0j, "down": complex(0, -1)}


def _items(given: Any, option: str, example: str) -> Iterable[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise ArgumentError(f"{option} takes a dict, such as {example}.")
    return (given or {}).items()


def chosen_styles(
    models: Sequence[Model], given: Any, *, with_result: bool
) -> list[list[tuple[Target, Style]]]:
    """For each model, in the caller's order."""
    matchers = [Matcher(model, with_result=with_result) for model in models] if given else []
    styles: list[list[tuple[Target, Style]]] = [[] for _ in models]
    for key, text in _items(given, "style", '{"A*": "triangle right", "C": "diamond orange"}'):
        style = _style(key, text)
        for model, own, targets in zip(models, styles, matched(matchers, key, "style"), strict=True):
            for target in targets if style.shape == "wire" else ():
                _check_wire(model, target)
            own += [(target, style) for target in targets]
    return styles


def merged_styles(styles: Iterable[tuple[Target, Style]]) -> dict[Target, Style]:
    """A later shape replaces an earlier one and leaves the fill, and so does a later fill."""
    merged: dict[Target, Style] = {}
    for target, style in styles:
        before = merged.get(target, Style())
        merged[target] = replace(style if style.shape else before, fill=style.fill or before.fill)
    return merged


def _style(key: Any, text: Any) -> Style:
    kinds = {"shape": SHAPES, "direction": (*DIRECTIONS,), "fill": FILLS}
    choices = "; ".join(f"the {kind}s are {joined(own)}" for kind, own in kinds.items())
    if not isinstance(text, str) or not text.strip(", "):
        raise ArgumentError(f'the style of {key!r} is {text!r}. Give words, such as "box green": {choices}.')
    chosen: dict[str, str] = {}
    for word in text.replace(",", " ").lower().replace("gray", "grey").split():
        kind = next((kind for kind, own in kinds.items() if word in own), None)
        if kind is None:
            advice = suggestion(word, [*SHAPES, *DIRECTIONS, *FILLS])
            raise ArgumentError(
                f"the style of {key!r} has the unknown word {quoted(word)}: {choices}.{advice}"
            )
        if chosen.setdefault(kind, word) != word:
            raise ArgumentError(f"the style of {key!r} has two {kind}s, {chosen[kind]} and {word}. Keep one.")
    is_triangle = chosen.get("shape") == "triangle"
    if "direction" in chosen and not is_triangle:
        raise ArgumentError(
            f'the style of {key!r} has a direction, which only a triangle takes, as in "triangle left".'
        )
    direction = DIRECTIONS[chosen.get("direction", "right")] if is_triangle else 0j
    return Style(chosen.get("shape"), direction, chosen.get("fill"))


def _check_wire(model: Model, target: Target) -> None:
    if target == RESULT:
        name, legs = result_name(model), len(model.modes)
    else:
        name = target_text(model, target)
        legs = len(model.tensor_axes[target]) if isinstance(target, int) else 0
    if legs != 2:
        raise ArgumentError(
            f"{name} cannot be a wire, which is the identity on a tensor's two modes. "
            'For a copy tensor, use "dot".'
        )


def chosen_enclosures(models: Sequence[Model], given: Any, option: str) -> list[list[Enclosure]]:
    """The groups or plates of each model. One that has no member there is left out."""
    matchers = [*map(Matcher, models)] if given else []
    enclosures: list[list[Enclosure]] = [[] for _ in models]
    for tint, (name, members) in enumerate(_items(given, option, '{"N": "x1..x3"}')):
        label = _enclosure_label(str(name) if isinstance(name, int) else name, option)
        listed = [*members] if isinstance(members, tuple) else members
        for own, targets in zip(enclosures, matched(matchers, listed, option), strict=True):
            own += [Enclosure(label, tuple(targets), tint)] * bool(targets)
    return enclosures


def _enclosure_label(source: object, option: str) -> Text | None:
    """Mathematics, unless it is plain words such as "left block", which italics would run together."""
    if source is None or (isinstance(source, str) and not source.strip()):
        return None
    if (
        isinstance(source, str)
        and re.fullmatch(r"[^\\_^${}=+]*", source)
        and re.search(r"[^\W\d]{4}", source)
    ):
        return words(source.strip(), width=24)
    return label_text(source, f"a label in {option}")


def chosen_roots(models: Sequence[Model], given: Any) -> list[Target | None]:
    if given is None:
        return [None for _ in models]
    found = matched([*map(Matcher, models)], given, "root")
    if any(len(targets) > 1 for targets in found):
        raise ArgumentError(f"root names several nodes with {given!r}. Give one mode or one factor.")
    return [targets[0] if targets else None for targets in found]
