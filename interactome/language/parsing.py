"""From a spec to a model."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import lru_cache

from interactome._errors import SpecError
from interactome._wording import counted
from interactome.language import tree
from interactome.language.arguments import from_arguments
from interactome.language.changes import apply_changes, check_counts
from interactome.language.expansion import Expansion
from interactome.language.limits import MAX_BYTES, PastLimit, too_long, too_many_modes
from interactome.language.listing import Listing
from interactome.language.mistakes import Mistake, listing, spec_error
from interactome.language.modes import DATA, SPEC, Modes, agree, from_modes_line
from interactome.language.names import by_first_appearance, names_mentioned
from interactome.language.pasted import PlainText
from interactome.language.scanning import DIGEST_LENGTH, digest, item_ends, masked
from interactome.language.syntax import read_tree
from interactome.model import MAX_MODES, Model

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
        return _bind(spec, data) if isinstance(spec, Model) else _compile(text, data)


def declared_modes(spec: str | Model) -> tuple[str, ...] | None:
    """The names in the modes line, if it gives any. Data needs no other columns than these."""
    if isinstance(spec, Model):
        return spec.modes if spec.is_named else None
    with _reading(spec) as text:
        return _declared(_read(text, None)) or None


def mentioned_names(spec: str | Model) -> tuple[str, ...]:
    """Every name of a mode that is written in the spec, in its modes line or its items."""
    if isinstance(spec, Model):
        return declared_modes(spec) or ()
    with _reading(spec) as text:
        parsed = _read(text, None)
        return tuple(dict.fromkeys([*_declared(parsed), *names_mentioned(parsed)]))


def _declared(spec: tree.Spec) -> tuple[str, ...]:
    declared = from_modes_line(spec.modes_line) if spec.modes_line else None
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
        raise spec_error(mistake.problem, mistake.advice, spec, span) from None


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
    modes, listings = _expand(spec, given)
    terms = apply_changes(spec, listings)
    return Model(modes.names, terms, modes.shape, ordered=modes.source != SPEC)


def _expand(spec: tree.Spec, given: Modes | None) -> tuple[Modes, list[Listing]]:
    modes = _resolve_modes(spec, given)
    if not spec.changes:
        span = spec.modes_line.span if spec.modes_line else None
        problem = "the spec is empty after its modes line" if span else "the spec is empty"
        raise Mistake(problem, span, "write body(1) for no interaction, or list terms, as in (a,b) (b,c).")
    expansion = Expansion(spec, modes)
    listings = list(expansion.listings())
    modes = modes or Modes.unnamed([None] * expansion.positions.largest, "the positions")
    check_counts(listings, len(modes.names))
    return modes, listings


def _resolve_modes(spec: tree.Spec, given: Modes | None) -> Modes | None:
    """The modes, or None when only the spec's largest position can tell."""
    if spec.modes_line:
        declared = from_modes_line(spec.modes_line)
        return agree(declared, given, subset=given.source == DATA) if given else declared
    if given and len(given.names) > MAX_MODES:
        raise too_many_modes(None, f"{given.source} is past")
    if given and given.is_named:
        return given
    named = by_first_appearance(spec)
    if not given or not named or set(named.names) <= set(given.names):
        return given or named
    if given.shape is None and len(named.names) == len(given.names):
        return named
    if named.names == ("D",):
        return given  # the entry itself will say when D is a number
    raise _unbound_names(named, given)


def _bind(model: Model, data: Modes) -> Model:
    own = Modes(model.modes, model.shape or (None,) * len(model.modes), "the model")
    if model.is_named and not model.ordered and not data.is_named:
        raise _unbound_names(own, data)
    modes = agree(own, data, subset=True)
    if (modes.names, modes.shape, True) == (model.modes, model.shape, model.ordered):
        return model
    return Model(modes.names, model.term_axes, modes.shape)


def _unbound_names(named: Modes, given: Modes) -> Mistake:
    problem = (
        f"{named.source} names its modes ({listing(named.names)}), "
        f"but {given.source} has {counted(len(given.names), 'mode')} with no names"
    )
    advice = (
        "name the axes in their order, with modes=[...] (--modes on the command line) or a modes line, "
        "as in modes a, b, c; (a,c). The order in which a spec meets its names is never taken for theirs."
    )
    return Mistake(problem, named.spans.get(named.names[0]), advice)
