"""From a spec, or a spec file, to a model."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import lru_cache
from pathlib import Path

from interactome._util.errors import DataError, InteractomeWarning, SpecError
from interactome._util.text import decode
from interactome.language import tree
from interactome.language.conditionals import check_items, parents_of
from interactome.language.expansion import (
    Expansion,
    Listing,
    added_axes,
    apply_changes,
    check_counts,
    check_hierarchical,
)
from interactome.language.hints import arrow_advice
from interactome.language.mistakes import MAX_BYTES, Mistake, PastLimit, spec_error, too_long
from interactome.language.modes import DATA, SPEC, Modes, from_arguments, from_modes_line
from interactome.language.names import Hidden
from interactome.language.resolution import (
    add_unlisted_indices,
    bind_model,
    check_visible_are_used,
    left_side,
    mentions,
    needs_other_modes,
    resolve_modes,
)
from interactome.language.scanning import DIGEST_LENGTH, PlainText, digest, item_ends, masked
from interactome.language.syntax import read_tree
from interactome.model import MAX_MODES, Model

# Spec files.

_MOST_BYTES = 4 * MAX_BYTES + 4  # the longest spec in UTF-32, with its byte-order mark


def read_spec(path: str | os.PathLike[str]) -> str:
    """The text of a .ia file, whatever its encoding and line endings."""
    with Path(path).open("rb") as file:
        raw = file.read(_MOST_BYTES + 1)
    if len(raw) > _MOST_BYTES:
        raise SpecError(f"{path} is longer than the limit of 1 MB for a spec. Is it the data instead?")
    try:
        text = decode(raw, source=str(path))
    except DataError as error:
        raise SpecError(str(error)) from None
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")


# From a spec to a model.

_SHORT = 2000  # characters


def parse(
    spec: str,
    *,
    modes: Iterable[str] | Mapping[str, int] | None = None,
    shape: Iterable[int] | None = None,
    order: int | None = None,
) -> Model:
    """Return the `Model` that a spec describes.

    >>> parse("(w,h,i) (c,i)", modes={"w": 40, "h": 40, "c": 3, "i": 10}).factors
    (('c', 'i'), ('w', 'h', 'i'))
    >>> parse("cyc(1..D)", shape=(30, 30, 30, 30, 30)).n_params
    4351
    >>> parse("P[i,j] = A[i,r] B[j,r]").hidden
    mappingproxy({'r': None})

    `modes` gives the names of the modes in order, or maps them to their sizes; `shape` gives only
    the sizes and `order` only their number. They must agree with each other and with the spec's
    own modes line. Any mistake raises a `SpecError`.
    """
    with _reading(spec) as text:
        return _compile(text, from_arguments(modes, shape, order))


def parse_for_data(spec: str | Model, modes: tuple[str, ...] | None, shape: Iterable[int]) -> Model:
    """A sized model for data with these modes (None: unnamed) and this shape.

    Its modes are named as in the data. They may be fewer, or in another order, than the data's.
    """
    sizes = tuple(map(int, shape))
    data = Modes.unnamed(sizes, DATA) if modes is None else Modes(tuple(modes), sizes, DATA)
    with _reading("" if isinstance(spec, Model) else spec) as text:
        return bind_model(spec, data) if isinstance(spec, Model) else _compile(text, data)


def declared_modes(spec: str | Model) -> tuple[str, ...] | None:
    """The names in the modes line or on a formula's left side. Data needs no other columns than these."""
    if isinstance(spec, Model):
        return spec.modes if spec.is_named else None
    with _reading(spec) as text:
        return _declared(_read(text, None)) or None


def has_modes_line(spec: str) -> bool:
    with _reading(spec) as text:
        return _read(text, None).modes_line is not None


def mentioned_names(spec: str | Model) -> tuple[str, ...]:
    """Every name of a visible mode that is written in the spec, in its modes line or its items."""
    if isinstance(spec, Model):
        return declared_modes(spec) or ()
    with _reading(spec) as text:
        parsed = _read(text, None)
        hidden = Hidden(parsed.hidden_line)
        names = dict.fromkeys(_declared(parsed))
        with suppress(Mistake):  # a numbered name may need D, which the data has yet to give
            for name, _ in () if parsed.formula else mentions(parsed, None, hidden):
                if hidden.find(name.text) is None:
                    names[name.text] = None
                if len(names) > MAX_MODES:
                    break
        return tuple(names)


def _declared(spec: tree.Spec) -> tuple[str, ...]:
    declared = from_modes_line(spec.modes_line) if spec.modes_line else None
    if spec.formula and not (declared and declared.is_named) and not needs_other_modes(spec.formula):
        declared = left_side(spec.formula, None)
    return declared.names if declared and declared.is_named else ()


@contextmanager
def _reading(spec: object) -> Iterator[str]:
    """The plain text of a spec; a mistake found in it comes out as an error in the user's own text."""
    if not isinstance(spec, str):
        raise SpecError(f'a spec is text, such as "(a,b) (b,c)", not {type(spec).__name__}.')
    plain = None
    try:
        if len(spec) > MAX_BYTES or len(spec.encode(errors="replace")) > MAX_BYTES:
            raise too_long()
        plain = PlainText(spec)
        yield plain.text
    except Mistake as mistake:
        span = plain.original_span(mistake.span) if plain and mistake.span else None
        more = arrow_advice(plain.text) if plain and "Bayesian" not in mistake.advice else ""
        raise spec_error(mistake.problem, mistake.advice + more, spec, span) from None


@lru_cache(maxsize=64)
def _read_short(text: str) -> tree.Spec:
    """Kept, since a fit asks for a spec's names before its terms, and often fits it again."""
    item_ends(masked(text))
    return read_tree(text)


def _read(text: str, given: Modes | None) -> tree.Spec:
    if len(text) <= _SHORT:
        return _read_short(text)
    ends = item_ends(masked(text))
    if len(text) > DIGEST_LENGTH:
        # The grammar takes seconds over a megabyte, and a refusal should not wait for that.
        try:
            _expand(read_tree(digest(text, ends or [len(text)])), given)
        except PastLimit:
            raise
        except Mistake:
            pass  # perhaps an effect of the cutting; a real one is found in the whole text
    return read_tree(text)


def _compile(text: str, given: Modes | None) -> Model:
    spec = _read(text, given)
    modes, hidden, expansion, listings = _expand(spec, given)
    used = added_axes(listings) if hidden.names or spec.formula else set()
    hidden.check_used(used, len(modes.names))
    if spec.formula:
        check_visible_are_used(spec.formula, modes, hidden, used)
    parent_axes = []
    if spec.is_directed:
        positions = range(1, len(modes.names) + len(hidden.names) + 1)
        parent_axes = parents_of(expansion.written, list(map(expansion.positions.name_of, positions)))
    model = Model(
        modes.names,
        apply_changes(spec, listings),
        modes.shape,
        ordered=modes.source != SPEC,
        hidden=hidden.sizes,
        tensors=[(tensor.name, tensor.axes) for tensor in expansion.written if spec.formula],
        parent_axes=parent_axes,
        is_approximate=bool(spec.formula and spec.formula.is_approximate),
        result_name=(spec.formula and spec.formula.name) or "P",
    )
    if hidden.names:
        check_hierarchical(model, listings)
    for doubt in dict.fromkeys(listing.doubt for listing in listings if listing.doubt):
        warnings.warn(doubt, InteractomeWarning, stacklevel=3)
    return model


def _expand(spec: tree.Spec, given: Modes | None) -> tuple[Modes, Hidden, Expansion, list[Listing]]:
    hidden = Hidden(spec.hidden_line)
    modes = resolve_modes(spec, given, hidden)
    _check_not_empty(spec)
    if spec.is_directed:
        check_items(spec)
    if modes:
        hidden.place_after(modes)
    if modes and spec.formula:
        add_unlisted_indices(spec, modes, hidden)
    expansion = Expansion(spec, modes, hidden)
    listings = list(expansion.listings())
    if modes is None:
        if not expansion.positions.largest:
            advice = "add a visible mode, or write a formula with none, as in Z[] = A[i,j] B[i,j]."
            raise Mistake("every mode is hidden", spec.hidden_line.span if spec.hidden_line else None, advice)
        modes = Modes.unnamed([None] * expansion.positions.largest, "the positions")
        if hidden.names:  # their axes follow the visible ones, which are counted only now
            return _expand(spec, modes)
    check_counts(listings, len(modes.names) + len(hidden.names))
    return modes, hidden, expansion, listings


def _check_not_empty(spec: tree.Spec) -> None:
    if not spec.changes:
        line, name = (spec.hidden_line, "hidden") if spec.hidden_line else (spec.modes_line, "modes")
        problem = f"the spec is empty after its {name} line" if line else "the spec is empty"
        advice = "write body(1) for no interaction, or list terms, as in (a,b) (b,c)."
        raise Mistake(problem, line.span if line else None, advice)
