"""`draw`, and the diagram that it returns."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from interactome._util.errors import ArgumentError, InteractomeError, one_of
from interactome._util.files import PathLike, atomic_write, output_format
from interactome._util.wording import joined
from interactome.diagram.compose import StagedScene, compose
from interactome.diagram.options import VIEWS, Options, Target, target_text
from interactome.diagram.render.axes import (
    draw_into,
    figure_bytes,
    house_style,
    new_figure,
    pdf_pages,
    png_bundle,
)
from interactome.diagram.render.json import to_json
from interactome.diagram.render.svg import to_svg
from interactome.diagram.render.tikz import to_tikz
from interactome.diagram.scene import Panel, Scene
from interactome.diagram.stages import TitledModel, check_stage_count, stage_options, titled
from interactome.diagram.text.fonts import warn_of_missing_glyphs
from interactome.diagram.themes import Theme, theme_named
from interactome.diagram.worked import WORKED_VIEWS, round_by_round
from interactome.model import Model
from interactome.model.hypergraph import missing_sizes

FORMATS = ("svg", "pdf", "png", "tex", "json")


def draw(
    model: Model | Sequence[TitledModel],
    view: str = "both",
    ax: Axes | None = None,
    theme: str = "colour",
    title: str | Sequence[str] | None = None,
    **shared: Any,
) -> Diagram:
    """Lay out a model, or several alike, and return the diagram. The options are `interactome.draw`'s."""
    one_of(view, VIEWS, "the view")
    if ax is not None and not isinstance(ax, Axes):
        raise ArgumentError(
            f"ax takes one matplotlib Axes, not {type(ax).__name__}. Draw each view into its own."
        )
    written = [TitledModel(model, "")] if isinstance(model, Model) else model
    check_stage_count(len(written))
    models = [stage.model for stage in written]
    title, headings = titled(written, title, headed=shared.get("between") is None)
    names = [one_of(stage.options.get("view", view), VIEWS, "the view") for stage in written]
    views = [_usual_views(written, shared) if name == "both" else VIEWS[name] for name in names]
    with house_style():
        options = stage_options(written, shared, views)
        sized = [model for model, own in zip(models, options, strict=True) if own.sizes]
        if sized and not any(size for model in sized for size in model.all_sizes):
            raise missing_sizes("a diagram that shows them")
        if {"messages", "contraction"}.isdisjoint(names) and any(own.root is not None for own in options):
            raise ArgumentError(
                'root needs the view "messages" or "contraction". Choose one, or leave it out.'
            )
        staged = _composed(models, views, options, theme_named(theme), title, headings)
        staged = replace(staged, description=staged.description + _enclosures_in_words(models, options))
        scene = staged.side_by_side()
        if ax is not None:
            draw_into(ax, scene)
    texts = [name for model in models for name in (*model.all_modes, *dict(model.tensors)) if name]
    warn_of_missing_glyphs([*texts, title or "", *headings])
    is_rounds = names == ["messages"]
    return Diagram(scene, ax, staged=round_by_round(staged) if is_rounds else staged)


def _composed(
    models: Sequence[Model],
    views: Sequence[tuple[str, ...]],
    options: Sequence[Options],
    theme: Theme,
    title: str | None,
    headings: list[str],
) -> StagedScene:
    """Stages of one view share a layout. If their views differ, each is drawn alone."""
    if len(set(views)) == 1:
        if views[0][0] in WORKED_VIEWS:
            return WORKED_VIEWS[views[0][0]](models, options, theme, title, headings)
        return compose(models, views[0], options, theme, title, headings)
    if any(len(own) > 1 or own == ("contraction",) for own in views):
        raise ArgumentError(
            "stages whose views differ need one picture each, unlike both, steps and contraction. "
            "Give each stage another view."
        )
    alone: list[StagedScene] = []
    for model, view, own in zip(models, views, options, strict=True):
        pins = _places_of_modes(alone[-1].panels[0][0], model, view, own) if alone else {}
        alone.append(_alone(model, view, replace(own, between=None), theme, pins))
    panels = [Panel(view) for (view,) in views]
    for panel, staged in zip(panels, alone, strict=True):
        panel.take(staged.panels[0][0], -sum(staged.panels[0][0].bounds()) / 2)
    description = ", then ".join(staged.description for staged in alone)
    signs = [own.between for own in options[1:]]
    rows = [[panel] for panel in panels]
    return StagedScene(rows, [[""] for _ in rows], headings, False, theme, title, description, None, signs)


def _alone(
    model: Model, view: tuple[str, ...], own: Options, theme: Theme, pins: dict[Target, complex]
) -> StagedScene:
    """With these pins, if they leave a clear drawing."""
    if pins:
        with suppress(InteractomeError):
            return _composed([model], [view], [replace(own, pins=pins)], theme, None, [""])
    return _composed([model], [view], [own], theme, None, [""])


def _places_of_modes(
    before: Panel, model: Model, view: tuple[str, ...], own: Options
) -> dict[Target, complex]:
    """So that a moral graph has the shape of the Bayesian network before it."""
    places = {node.modes[0]: node.at for node in before.nodes if node.kind in ("mode", "hidden")}
    if not {before.view, *view} <= {"directed", "markov"} or own.pins or own.rows:
        return {}
    return {(axis,): places[name] for axis, name in enumerate(model.all_modes) if name in places}


def _enclosures_in_words(models: Sequence[Model], options: Sequence[Options]) -> str:
    """For the alt text, as no spec tells of them."""
    clauses = []
    for model, own in zip(models, options, strict=True):
        for kind, enclosures in (("group", own.groups), ("plate", own.plates)):
            for enclosure in enclosures:
                name = f"the {kind} {enclosure.label.plain.strip()}" if enclosure.label else f"a {kind}"
                members = [
                    target_text(model, member) if isinstance(member, int) else model.all_modes[member[0]]
                    for member in enclosure.members
                ]
                clauses.append(f"; {name} holds {joined(members)}")
    return "".join(dict.fromkeys(clauses))


def _usual_views(stages: Sequence[TitledModel], shared: Mapping[str, Any]) -> tuple[str, ...]:
    """A Bayesian network shows its arrows first. Hints for them, and signs, suit only one view."""
    is_equation = shared.get("between") is not None
    if not all(stage.model.is_directed for stage in stages):
        return VIEWS["network" if is_equation else "both"]
    options = [shared, *(stage.options for stage in stages)]
    has_hints = any(own.get(name) for own in options for name in ("rows", "groups", "plates"))
    return ("directed",) if is_equation or has_hints else ("directed", *VIEWS["both"])


class Diagram:
    """A drawn model, or a list of them. It shows itself in Jupyter, and `save` writes it to a file."""

    def __init__(self, scene: Scene, ax: Axes | None = None, *, staged: StagedScene | None = None) -> None:
        self._scene, self._ax, self._staged = scene, ax, staged

    @cached_property
    def figure(self) -> Figure:
        """The matplotlib figure: the caller's if `ax` was given, else one that pyplot does not manage."""
        if self._ax is not None:
            return self._ax.figure.figure  # the second step leads out of a subfigure
        with house_style():
            return new_figure(self._scene)

    @property
    def rows(self) -> str | None:
        """The layout as text for `rows=`, to edit and hand back; None if it is not one of rows."""
        return self._staged.rows if self._staged else None

    def save(
        self,
        path: PathLike,
        *,
        standalone: bool = False,
        dpi: float | None = None,
        editable: bool = False,
        transparent: bool = False,
        overlays: bool = False,
    ) -> None:
        """Write the diagram as .svg, .pdf, .png, .tex or .json.

        `standalone` makes the TikZ a whole document, `dpi` is the resolution of a PNG, `editable` gives an
        SVG real text in place of outlines, and `transparent` leaves out the background. `overlays` shows
        the specs of a list, or the views of one spec, in turn: as Beamer overlays, or as the pages of a PDF.
        """
        format = output_format(path, FORMATS)
        content = self.to_bytes(
            format,
            standalone=standalone,
            dpi=dpi,
            editable=editable,
            transparent=transparent,
            overlays=overlays,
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
        overlays: bool = False,
    ) -> bytes:
        """What `save` would write, for the format svg, pdf, png, tex or json."""
        one_of(format, FORMATS, "the format")
        with house_style():
            scene = self._overlaid(format) if overlays else self._scene
            match format:
                case "svg":
                    return to_svg(scene, editable=editable, transparent=transparent).encode()
                case "tex":
                    return to_tikz(
                        scene, standalone=standalone, transparent=transparent, overlays=overlays
                    ).encode()
                case "json":
                    return to_json(scene).encode()
            if overlays:
                return pdf_pages(new_figure(page, transparent=transparent) for page in scene.pages())
            return figure_bytes(new_figure(scene, transparent=transparent), format, dpi=dpi)

    def _overlaid(self, format: str) -> Scene:
        if format in ("svg", "png"):
            raise ArgumentError(
                f"{format.upper()} has one page, so it cannot hold overlays. "
                "Save as .tex or .pdf, or leave out overlays to get them side by side."
            )
        if self._staged is None or sum(map(len, self._staged.panels)) == 1:
            raise ArgumentError(
                "one view of one spec makes no overlays. Draw several specs, or the view both or steps."
            )
        return self._staged.overlaid()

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
