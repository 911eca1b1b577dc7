"""Checking what the caller asked for."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from interactome._errors import ArgumentError
from interactome._wording import suggestion
from interactome.diagram.text.naming import Key
from interactome.diagram.text.typeset import Text
from interactome.model import Model, Term
from interactome.model.naming import tensor_names
from interactome.model.text import term_text

STEPS = ("interactions", "network", "cores")
VIEWS = {
    "interactions": ("interactions",),
    "network": ("network",),
    "cores": ("cores",),
    "both": ("interactions", "network"),
    "steps": STEPS,
    "markov": ("markov",),
}
_FARTHEST_PIN = 1e6

Mode = str | int
TermLike = Mode | Iterable[Mode]
Target = Term | int  # a term, or the index of a tensor that was asked for by its name


@dataclass(frozen=True)
class Options:
    """All that shapes the geometry. A mode is the term of that one mode."""

    all_terms: bool
    sizes: bool
    factor_labels: bool
    highlight: tuple[Target, ...] = ()
    pins: Mapping[Target, complex] = field(default_factory=dict)
    labels: Mapping[Key, Text] = field(default_factory=dict)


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


def _tensors_called(model: Model, item: Any) -> list[int]:
    """A mode's name wins over a tensor's."""
    if not isinstance(item, str) or item in model.all_modes:
        return []
    return [index for index, symbol in enumerate(tensor_names(model)) if symbol.text == item]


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
