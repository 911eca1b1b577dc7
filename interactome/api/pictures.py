"""`draw` and `plot`, the public functions that need matplotlib."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any, Union

from matplotlib.axes import Axes

import interactome as ia
from interactome import diagram
from interactome._util.errors import ArgumentError, SpecError
from interactome.api.sources import Modes, as_model
from interactome.diagram.options import TermLike
from interactome.diagram.stages import TitledModel, check_stage_count, check_stage_options
from interactome.language.parsing import has_modes_line
from interactome.model import Model

Source = Union[str, Model, "ia.Fit", "ia.TensorNetwork"]  # by name, so that drawing loads no solver

# Reading a list of specs, which may leave their modes to each other.

_MODES_LINE = re.compile(r"""^\s*modes (?:"[^"]*"|[^;\n"'#])*(?<![, ]) *[;\n]""")


def read_stages(
    sources: Sequence[Any],
    *,
    modes: Modes | None = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    blame: Callable[[int, SpecError], Exception] | None = None,
) -> list[TitledModel]:
    """A modes line holds for the specs after it, and a spec that cannot do without modes takes another's.

    A mistake says which spec has it, unless `blame` makes another error of its index and the mistake.
    """
    if not sources:
        raise ArgumentError("the list is empty. Give at least one spec.")
    check_stage_count(len(sources))
    models: dict[int, Model] = {}
    mistakes: dict[int, SpecError] = {}
    declared: list[Model] = []
    for number, source in enumerate(sources):
        try:
            is_open = isinstance(source, str) and len(sources) > 1 and not has_modes_line(source)
            parsed = _on_modes_of(source, declared[-1:]) if is_open else None
            models[number] = parsed or as_model(source, modes=modes, shape=shape, order=order)
            declared += [models[number]] * (isinstance(source, str) and not is_open)
        except SpecError as error:
            mistakes[number] = error
    for number, mistake in mistakes.items():
        nearest = sorted(models, key=lambda other: (other > number, abs(other - number)))
        is_free = modes is None and shape is None and order is None
        if not (parsed := _on_modes_of(sources[number], [models[other] for other in nearest if is_free])):
            if blame:
                raise blame(number, mistake) from None
            if len(sources) > 1:
                mistake.args = (f"spec {number + 1}: {mistake}",)
            raise mistake
        models[number] = parsed
    if len(sources) == 1:
        return [TitledModel(models[0], "")]
    same_modes = len({frozenset(model.modes) for model in models.values()}) == 1
    return [
        TitledModel(models[k], _heading(source, models[k], same_modes)) for k, source in enumerate(sources)
    ]


def _on_modes_of(source: Any, others: list[Model]) -> Model | None:
    """The spec on the modes of the first model that will do."""
    for other in others:
        with suppress(SpecError):
            names = other.modes if other.is_named else None
            return as_model(source, modes=names, shape=other.shape or None, order=len(other.modes))
    return None


def _heading(source: Any, model: Model, same_modes: bool) -> str:
    """As it was typed, if that is one line with no comment. Modes that all specs have go without saying."""

    def shortened(text: str) -> str:
        return (_MODES_LINE.sub("", text) if same_modes else text).strip()

    typed = shortened(source) if isinstance(source, str) else ""
    return typed if len(typed.splitlines()) == 1 and "#" not in typed else shortened(str(model))


# The public functions that need matplotlib.


def draw(
    source: Source | Sequence[Source | tuple[Source, Mapping[str, Any]]],
    view: str = "both",
    *,
    ax: Axes | None = None,
    modes: Modes | None = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    theme: str = "colour",
    terms: str = "maximal",
    sizes: bool = False,
    factor_labels: bool = False,
    title: str | Sequence[str] | None = None,
    highlight: TermLike | Iterable[TermLike] | None = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    labels: Mapping[Any, str] | None = None,
    legs: str | None = None,
    style: Mapping[Any, str] | None = None,
    rows: str | None = None,
    groups: Mapping[Any, Any] | None = None,
    plates: Mapping[Any, Any] | None = None,
    between: str | Sequence[str] | None = None,
    root: str | int | None = None,
) -> ia.Diagram:
    """Draw a spec, a model, a fit or a network, ours or quimb's, and return a `Diagram` to show or save.

    A list of them is drawn in one layout, in which each mode and term keeps its place.
    In the list, a pair such as (spec, {"highlight": "a"}) gives options for that stage alone.

    >>> draw("cyc(1..4)", view="steps", theme="grey").to_bytes("svg")[:4]
    b'<svg'

    Args:
        view: "interactions", "network", "cores", "both" (the first two) or "steps" (all three);
            "markov", "directed", "equation", "cliques", "contraction" or "messages".
        ax: matplotlib axes to draw into.
        modes, shape, order: as for `parse`.
        theme: "colour", "grey" or "dark".
        terms: a square for each "maximal" term, or for "all".
        sizes, factor_labels: whether to show the modes' sizes, and the factors' names.
        title: text above the picture. For a list, a list of texts replaces the specs as headings.
        highlight: terms to stress.
        positions: for some modes, their x and y in cm.
        labels: for some modes, tensors or bonds, the mathematics to show, such as {"x": "x_{t+1}"}.
        legs: whether an open leg is "bare" or "circled". By default it is circled beside the interactions.
        style: shapes and fills, such as {"A*": "triangle right", "C": "diamond orange"}.
        rows: the places of nodes, such as "L A R / L B R". A repeated name spans its cells.
        groups, plates: for each label, the nodes inside, such as {"N": "z,w"}.
        between: mathematics between the specs of a list, such as "=": one for each gap, or one for all.
        root: the node to which messages are sent, or the mode that a contraction does not sum out.
    """
    listed = source if isinstance(source, list | tuple) and not _has_options(source) else [source]
    pairs: list[Any] = [item if _has_options(item) else (item, {}) for item in listed]
    for _, own in pairs:
        check_stage_options(own)
    stages = read_stages([spec for spec, _ in pairs], modes=modes, shape=shape, order=order)
    stages = [stage._replace(options=own) for stage, (_, own) in zip(stages, pairs, strict=True)]
    return diagram.draw(
        stages,
        view,
        ax,
        theme,
        title,
        terms=terms,
        sizes=sizes,
        factor_labels=factor_labels,
        highlight=highlight,
        positions=positions,
        labels=labels,
        legs=legs,
        style=style,
        rows=rows,
        groups=groups,
        plates=plates,
        between=between,
        root=root,
    )


def _has_options(item: object) -> bool:
    return isinstance(item, list | tuple) and len(item) == 2 and isinstance(item[1], Mapping)


def plot(
    result: ia.Fit | ia.Completion | ia.Comparison,
    *,
    data: Any = None,
    show: str | None = None,
    theme: str = "colour",
    title: str | None = None,
) -> ia.Picture:
    """Return a `Picture` of a fit, of a completion's gaps, or of a comparison's errors.

    Args:
        data: for a fit, which keeps no cell of them, the fitted or held-out data. It adds the residuals.
        show: for a fit, its "margins" (the default for counts), "factors" (for measurements), "energies",
            or "profiles" (for hidden modes).
        theme: "colour", "grey" or "dark".
    """
    from interactome import plots

    if isinstance(result, ia.Fit):
        from interactome.api.fit_picture import fit_picture

        return fit_picture(result, data, show, theme, title)
    if not isinstance(result, ia.Completion | ia.Comparison):
        raise ArgumentError(
            f"plot takes the result of fit, complete or compare, not {type(result).__name__}. "
            "To picture a spec, use draw."
        )
    if data is not None or show is not None:
        hint = (
            "Plot its .fit." if isinstance(result, ia.Completion) else "Fit one of its specs, and plot that."
        )
        raise ArgumentError(f"data= and show= are for a fit, not a {type(result).__name__.lower()}. {hint}")
    if isinstance(result, ia.Completion):
        return plots.plot_completion(result.fit, plots.Gaps(*result.arrays), theme, title)
    return plots.plot_comparison(result.rows, theme, title)
