"""The public functions that need matplotlib."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

import interactome as ia
from interactome import diagram
from interactome._api import Modes
from interactome._errors import ArgumentError
from interactome._stages import read_stages
from interactome.diagram.options import TermLike


def draw(
    source: str | ia.Model | ia.Fit | ia.TensorNetwork | Sequence[str | ia.Model | ia.Fit | ia.TensorNetwork],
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
) -> ia.Diagram:
    """Draw a spec, a model, a fit or a network, ours or quimb's, and return a `Diagram` to show or save.

    A list of them is drawn in one layout, in which each mode and term keeps its place.

    >>> draw("cyc(1..4)", view="steps", theme="grey").to_bytes("svg")[:4]
    b'<svg'

    Args:
        view: "interactions", "network", "cores", "both" (the first two) or "steps" (all three).
        ax: matplotlib axes to draw into.
        modes, shape, order: as for `parse`.
        theme: "colour", "grey" or "dark".
        terms: a square for each "maximal" term, or for "all".
        sizes, factor_labels: whether to show the modes' sizes, and the factors' names.
        title: text above the picture. For a list, a list of texts replaces the specs as headings.
        highlight: terms to stress.
        positions: for some modes, their x and y in cm.
        labels: for some modes, tensors or bonds, the mathematics to show, such as {"x": "x_{t+1}"}.
    """
    sources = source if isinstance(source, list | tuple) else [source]
    stages = read_stages(sources, modes=modes, shape=shape, order=order)
    return diagram.draw(
        stages, view, ax, theme, terms, sizes, factor_labels, title, highlight, positions, labels
    )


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
    from interactome.diagram import plots

    if isinstance(result, ia.Fit):
        from interactome._fit_picture import fit_picture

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
