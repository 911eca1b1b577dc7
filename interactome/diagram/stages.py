"""A list of models, each a stage of one picture, and the share of the caller's options that each takes."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, TypeVar

from interactome._util.errors import ArgumentError, one_of
from interactome._util.wording import joined, suggestion
from interactome.diagram.matching import RESULT
from interactome.diagram.options import (
    SIGN_SIZE,
    Enclosure,
    Options,
    Style,
    check_title,
    chosen_enclosures,
    chosen_labels,
    chosen_roots,
    chosen_styles,
    highlighted_terms,
    label_text,
    merged_styles,
    pinned_points,
    terms_listed,
)
from interactome.diagram.skeleton import mode_numbers
from interactome.diagram.text.naming import Key, Naming
from interactome.diagram.text.typeset import Text
from interactome.model import Model

_Item = TypeVar("_Item")

MAX_STAGES = 40
STAGE_OPTIONS = (
    *("view", "title", "terms", "sizes", "factor_labels", "highlight", "positions", "labels"),
    *("legs", "style", "rows", "groups", "plates", "root"),
)


class TitledModel(NamedTuple):
    """A model in a list, with the words that head it and the options that are for it alone."""

    model: Model
    text: str
    options: Mapping[str, Any] = {}


def check_stage_count(count: int) -> None:
    if count > MAX_STAGES:
        raise ArgumentError(
            f"the list has {count:,} specs, and one picture holds at most {MAX_STAGES}. Draw them in parts."
        )


def check_stage_options(options: Mapping[Any, Any]) -> None:
    for name in options:
        if name not in STAGE_OPTIONS:
            raise ArgumentError(
                f"{name!r} is no option of one stage. Those are {joined(STAGE_OPTIONS)}; "
                f"give any other for the whole picture.{suggestion(str(name), STAGE_OPTIONS)}"
            )


def titled(written: Sequence[TitledModel], title: Any, *, headed: bool) -> tuple[str | None, list[str]]:
    """The title above all, and the heading of each stage. Unless `headed`, a spec does not head itself."""
    own = [stage.options.get("title") for stage in written]
    for text in own:
        check_title(text)
    title, headings = _titles([stage.text * headed for stage in written], title)
    return title, [heading if text is None else text for text, heading in zip(own, headings, strict=True)]


def _titles(written: Sequence[str], title: str | Sequence[str] | None) -> tuple[str | None, list[str]]:
    if title is None or isinstance(title, str):
        return title, [text * (title != "") for text in written]
    for text in title if isinstance(title, list | tuple) else [title]:
        check_title(text)
    if len(title) != len(written):
        raise ArgumentError(
            f"the titles number {len(title)} and the specs {len(written)}. Give one title, or one for each."
        )
    return (None, [text or "" for text in title]) if len(title) > 1 else (title[0], [""])


def stage_options(
    stages: Sequence[TitledModel], shared: Mapping[str, Any], views: Sequence[Sequence[str]]
) -> list[Options]:
    """The options of each stage: those for all, and then its own. Call it inside `house_style`."""
    models, options = [stage.model for stage in stages], []
    signs = _signs(shared.get("between"), len(stages))
    for stage, common, names, sign, shown in zip(
        stages, _named_parts(models, shared, views), _shared_tensor_names(models), signs, views, strict=True
    ):
        own = _named_parts([stage.model], stage.options, [shown])[0]
        named = {name: [*common[name], *own[name]] for name in common}
        given, styles = {**shared, **stage.options}, merged_styles(named["styles"])
        options.append(
            Options(
                all_terms=one_of(given.get("terms", "maximal"), ("maximal", "all"), "terms") == "all",
                sizes=bool(given.get("sizes")),
                factor_labels=bool(given.get("factor_labels")),
                highlight=tuple(named["highlight"]),
                pins=dict(named["pins"]),
                labels=names | dict(named["labels"]),
                legs=_legs(given.get("legs"), shown),
                result_style=styles.pop(RESULT, Style()),
                styles=styles,
                rows=_rows(given.get("rows")),
                groups=(
                    *common["groups"],
                    *_with_later_tints(own["groups"], len(shared.get("groups") or ())),
                ),
                plates=tuple(named["plates"]),
                between=sign,
                root=[None, *named["root"]][-1],
            )
        )
    return options


def _named_parts(
    models: Sequence[Model], given: Mapping[str, Any], views: Sequence[Sequence[str]]
) -> list[dict[str, Iterable[Any]]]:
    """What the options name in each model. A name need only be in one of them."""
    with_result = any("equation" in own for own in views)
    read_labels = partial(chosen_labels, with_result=with_result)
    lit = _shares(models, terms_listed(models, given.get("highlight")), highlighted_terms)
    columns: dict[str, Iterable[Iterable[Any]]] = {
        "highlight": map(highlighted_terms, models, lit),
        "pins": [pins.items() for pins in _mapped(models, given.get("positions"), pinned_points)],
        "labels": [texts.items() for texts in _mapped(models, given.get("labels"), read_labels)],
        "styles": chosen_styles(models, given.get("style"), with_result=with_result),
        "groups": chosen_enclosures(models, given.get("groups"), "groups"),
        "plates": chosen_enclosures(models, given.get("plates"), "plates"),
        "root": [[root] * (root is not None) for root in chosen_roots(models, given.get("root"))],
    }
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def _with_later_tints(groups: Iterable[Enclosure], count: int) -> list[Enclosure]:
    """A stage's own groups take the colours after those of the shared ones."""
    return [replace(group, tint=group.tint + count) for group in groups]


def _legs(legs: Any, views: Sequence[str]) -> str:
    """Beside the interaction view a leg ends in its mode's circle, so that the eye can follow it."""
    if legs is None:
        return "circled" if "interactions" in views else "bare"
    return one_of(legs, ("bare", "circled"), "legs")


def _rows(rows: Any) -> str | None:
    if rows is not None and not isinstance(rows, str):
        raise ArgumentError(f'rows cannot be {rows!r}. Give text, such as "a b / c d".')
    return rows


def _signs(between: Any, count: int) -> list[Text | None]:
    """What stands before each stage."""
    if between is None:
        return [None] * count
    sources = [*between] if isinstance(between, list | tuple) else [between]
    if count == 1:
        raise ArgumentError(
            'between needs a list of specs, and there is one. Give several, or use the view "equation".'
        )
    if len(sources) not in (1, count - 1):
        raise ArgumentError(
            f"between has {len(sources)} signs for {count} specs. Give one for each gap, or one for all."
        )
    signs = [replace(label_text(source, "a sign in between"), size=SIGN_SIZE) for source in sources]
    return [None, *signs * ((count - 1) // len(signs))]


def _shared_tensor_names(models: Sequence[Model]) -> list[dict[Key, Text]]:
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
