"""A list of models, each a stage of one picture, and the share of the caller's options that each takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from interactome._util.errors import ArgumentError
from interactome.diagram.options import (
    Options,
    check_title,
    chosen_labels,
    highlighted_terms,
    pinned_points,
    terms_listed,
)
from interactome.diagram.skeleton import mode_numbers
from interactome.diagram.text.naming import Key, Naming
from interactome.diagram.text.typeset import Text
from interactome.model import Model

_Item = TypeVar("_Item")


class TitledModel(NamedTuple):
    """A model in a list, with the words that head it."""

    model: Model
    text: str


def titled(written: Sequence[TitledModel], title: str | Sequence[str] | None) -> tuple[str | None, list[str]]:
    """The title above all, and the heading of each stage."""
    if title is None or isinstance(title, str):
        return title, [text * (title != "") for _, text in written]
    for text in title if isinstance(title, list | tuple) else [title]:
        check_title(text)
    if len(title) != len(written):
        raise ArgumentError(
            f"the titles number {len(title)} and the specs {len(written)}. Give one title, or one for each."
        )
    return (None, [text or "" for text in title]) if len(title) > 1 else (title[0], [""])


def stage_options(
    models: Sequence[Model], common: Options, highlight: Any, positions: Any, labels: Any
) -> list[Options]:
    """What an option names need only be in one of the models. Call it inside `house_style`."""
    lit = _shares(models, terms_listed(models, highlight), highlighted_terms)
    pins, texts = _mapped(models, positions, pinned_points), _mapped(models, labels, chosen_labels)
    names = _lasting_names(models)
    return [
        replace(common, highlight=highlighted_terms(model, lit[k]), pins=pins[k], labels=names[k] | texts[k])
        for k, model in enumerate(models)
    ]


def _lasting_names(models: Sequence[Model]) -> list[dict[Key, Text]]:
    """A tensor that we name keeps its name in the fullest model, unless two would then share one."""
    known: dict[frozenset[int], Text] = {}
    modes = mode_numbers(models)
    lasting: list[dict[Key, Text]] = [{} for _ in models]
    for number in sorted(range(len(models)), key=lambda number: -len(models[number].tensor_axes)):
        model, naming = models[number], Naming(models[number])
        if len(models) > 1 and not model.tensors:
            terms = [frozenset(modes[number][axis] for axis in term) for term in model.factor_axes]
            texts = [known.setdefault(term, naming.tensor(index)) for index, term in enumerate(terms)]
            if len(set(texts)) == len(texts):
                lasting[number] = {("tensor", index): text for index, text in enumerate(texts)}
    return lasting


def _mapped(models: Sequence[Model], given: Any, read: Callable[[Model, Any], Any]) -> list[Any]:
    if not isinstance(given, Mapping):
        return [read(model, given) for model in models]
    shares = _shares(models, given.items(), lambda model, items: read(model, dict(items)))
    return [read(model, dict(items)) for model, items in zip(models, shares, strict=True)]


def _shares(
    models: Sequence[Model], items: Iterable[_Item], read: Callable[[Model, list[_Item]], object]
) -> list[list[_Item]]:
    """The items that each model can read. For one that none can, the largest model says why."""
    shares: list[list[_Item]] = [[] for _ in models]
    for item in items:
        refusals = []
        for model, share in zip(models, shares, strict=True):
            try:
                read(model, [item])
                share.append(item)
            except ArgumentError as error:
                refusals.append((len(model.all_modes), error))
        if len(refusals) == len(models):
            raise max(refusals, key=lambda refusal: refusal[0])[1]
    return shares
