"""Checking what the caller asked for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from interactome._errors import ArgumentError
from interactome._wording import suggestion
from interactome.diagram.text.naming import Key
from interactome.diagram.text.typeset import Text
from interactome.model import Model, Term
from interactome.model.text import term_text

VIEWS = {
    "interactions": ("interactions",),
    "network": ("network",),
    "cores": ("cores",),
    "both": ("interactions", "network"),
    "steps": ("interactions", "network", "cores"),
}
_FARTHEST_PIN = 1e6

Mode = str | int
TermLike = Mode | Iterable[Mode]


@dataclass(frozen=True)
class Options:
    """All that shapes the geometry. A mode is the term of that one mode."""

    all_terms: bool
    sizes: bool
    factor_labels: bool
    highlight: tuple[Term, ...]
    pins: Mapping[Term, complex]
    labels: Mapping[Key, Text] = field(default_factory=dict)


def check_title(title: object) -> None:
    if title is not None and not isinstance(title, str):
        raise ArgumentError(f"the title cannot be {title!r}. Give a piece of text.")


def highlighted_terms(model: Model, highlight: TermLike | Iterable[TermLike] | None) -> tuple[Term, ...]:
    """A flat sequence of modes is one term; anything else is a sequence of terms."""
    if highlight is None:
        return ()
    items: list[Any] = [highlight] if _is_mode(highlight) else _listed(highlight, "highlight")
    terms = [
        _term(model, item, "highlight")
        for item in ([items] if items and all(map(_is_mode, items)) else items)
    ]
    for term in terms:
        if not any(set(term) <= set(factor) for factor in model.factor_axes):
            raise ArgumentError(
                f"cannot highlight {term_text(model, term)}: the model has no such term. "
                "To highlight several terms, give a list of tuples."
            )
    return tuple(terms)


def pinned_points(model: Model, positions: Mapping[Any, Any] | None) -> dict[Term, complex]:
    if positions is None:
        return {}
    if not isinstance(positions, Mapping):
        raise ArgumentError('positions takes a dict, such as {"a": (0, 0), "b": (3, 0)}.')
    pins: dict[Term, complex] = {}
    for key, value in positions.items():
        term, point = _term(model, key, "positions"), _point(key, value)
        if term in pins:
            raise ArgumentError(f"positions has {term_text(model, term)} twice. Keep one.")
        if twin := next((other for other, place in pins.items() if place == point), None):
            raise ArgumentError(
                f"positions puts {term_text(model, twin)} on top of {term_text(model, term)}. Move one."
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


def _term(model: Model, item: Any, option: str) -> Term:
    modes = [item] if _is_mode(item) else _listed(item, option)
    axes = {_axis(model, mode, option) for mode in modes}
    if not axes or len(axes) < len(modes):
        raise ArgumentError(f"{option} has the term {item!r}. A term lists one or more modes, each once.")
    return tuple(sorted(axes))


def _axis(model: Model, mode: Any, option: str) -> int:
    if isinstance(mode, str) and mode in model.modes:
        return model.modes.index(mode)
    if _is_mode(mode) and not isinstance(mode, str) and 1 <= mode <= len(model.modes):
        return int(mode) - 1
    hint = suggestion(mode, model.modes) if isinstance(mode, str) else ""
    advice = hint or f" Give a name, or a position from 1 to {len(model.modes)}."
    raise ArgumentError(f"{option} names the mode {mode!r}, which the model does not have.{advice}")


def _is_mode(item: object) -> bool:
    return isinstance(item, str | Integral) and not isinstance(item, bool)


def _listed(items: Any, option: str) -> list[Any]:
    if not isinstance(items, Iterable):
        raise ArgumentError(
            f'{option} cannot take {items!r}. Give a mode, such as "a", or a term, ("a", "b").'
        )
    return list(items)
