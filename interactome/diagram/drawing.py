"""`draw`, and the diagram that it returns."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from interactome._arguments import one_of
from interactome._errors import ArgumentError
from interactome._files import PathLike, atomic_write, output_format
from interactome.diagram.compose import compose
from interactome.diagram.figures import figure_bytes, house_style, png_bundle
from interactome.diagram.options import (
    VIEWS,
    Options,
    TermLike,
    check_title,
    highlighted_terms,
    pinned_points,
)
from interactome.diagram.render.axes import draw_into, new_figure
from interactome.diagram.render.json import to_json
from interactome.diagram.render.svg import to_svg
from interactome.diagram.render.tikz import to_tikz
from interactome.diagram.scene import Scene
from interactome.diagram.text.chosen import chosen_labels
from interactome.diagram.text.fonts import warn_of_missing_glyphs
from interactome.diagram.themes import Theme, theme_named
from interactome.model import Model
from interactome.model.model import missing_sizes

FORMATS = ("svg", "pdf", "png", "tex", "json")


def draw(
    model: Model,
    view: str = "both",
    ax: Axes | None = None,
    theme: str = "colour",
    terms: str = "maximal",
    sizes: bool = False,
    factor_labels: bool = False,
    title: str | None = None,
    highlight: TermLike | Iterable[TermLike] | None = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
    labels: Mapping[Any, str] | None = None,
) -> Diagram:
    """Lay out a model and return its diagram. docs/drawing.md describes the options."""
    views = VIEWS[one_of(view, VIEWS, "the view")]
    if ax is not None and not isinstance(ax, Axes):
        raise ArgumentError(
            f"ax takes one matplotlib Axes, not {type(ax).__name__}. Draw each view into its own."
        )
    check_title(title)
    if sizes and not any(model.all_sizes):
        raise missing_sizes("a diagram that shows them")
    options = Options(
        all_terms=one_of(terms, ("maximal", "all"), "terms") == "all",
        sizes=bool(sizes),
        factor_labels=bool(factor_labels),
        highlight=highlighted_terms(model, highlight),
        pins=pinned_points(model, positions),
    )
    with house_style():
        options = replace(options, labels=chosen_labels(model, labels))
        scene = compose(model, views, options, theme_named(theme), title)
        if ax is not None:
            draw_into(ax, scene)
    warn_of_missing_glyphs([*model.all_modes, *(name or "" for name, _ in model.tensors), title or ""])
    return Diagram(scene, ax)


class Diagram:
    """A drawn model. It shows itself in Jupyter, and `save` writes it to a file."""

    def __init__(self, scene: Scene, ax: Axes | None = None) -> None:
        self._scene, self._ax = scene, ax

    @cached_property
    def figure(self) -> Figure:
        """The matplotlib figure: the caller's if `ax` was given, else one that pyplot does not manage."""
        if self._ax is not None:
            return self._ax.figure.figure  # the second step leads out of a subfigure
        with house_style():
            return new_figure(self._scene)

    def save(
        self,
        path: PathLike,
        *,
        standalone: bool = False,
        dpi: float | None = None,
        editable: bool = False,
        transparent: bool = False,
    ) -> None:
        """Write the diagram as .svg, .pdf, .png, .tex or .json.

        `standalone` makes the TikZ a whole document, `dpi` is the resolution of a PNG, `editable` gives an
        SVG real text in place of outlines, and `transparent` leaves out the background.
        """
        format = output_format(path, FORMATS)
        content = self.to_bytes(
            format, standalone=standalone, dpi=dpi, editable=editable, transparent=transparent
        )
        with atomic_write(path) as stream:
            stream.write(content)

    def to_bytes(
        self,
        format: str,
        *,
        standalone: bool = False,
        dpi: float | None = None,
        editable: bool = False,
        transparent: bool = False,
    ) -> bytes:
        """What `save` would write, for the format svg, pdf, png, tex or json."""
        with house_style():
            match one_of(format, FORMATS, "the format"):
                case "svg":
                    return to_svg(self._scene, editable=editable, transparent=transparent).encode()
                case "tex":
                    return to_tikz(self._scene, standalone=standalone, transparent=transparent).encode()
                case "json":
                    return to_json(self._scene).encode()
            return figure_bytes(new_figure(self._scene, transparent=transparent), format, dpi=dpi)

    def __repr__(self) -> str:
        return f"<Diagram: {self._scene.description}>"

    def _repr_mimebundle_(self, **_: Any) -> tuple[dict[str, Any], dict[str, Any]]:
        if self.figure.canvas.manager is not None:  # pyplot shows the caller's figure already
            return {}, {}
        with house_style():
            return png_bundle(self.figure)


def restyled(diagram: Diagram, *, theme: Theme | None = None, description: str | None = None) -> Diagram:
    """The same geometry in other colours, or with other words for those who cannot see it."""
    scene = diagram._scene
    return Diagram(replace(scene, theme=theme or scene.theme, description=description or scene.description))


def alt_text(diagram: Diagram) -> str:
    scene = diagram._scene
    return (
        f"{scene.title.text.plain}: {scene.description}" if scene.title else f"Diagram: {scene.description}"
    )
