"""matplotlib: a fixed style, safe text and files for any figure, and the scene in axes."""

import io
import math
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.collections import PathCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.path import Path

from interactome._util.errors import ArgumentError
from interactome.diagram import themes
from interactome.diagram.geometry import Array
from interactome.diagram.scene import MESSAGE_HEAD, Edge, Label, Node, Scene, arrow_parts
from interactome.diagram.text.fonts import families_for
from interactome.diagram.text.typeset import INCH, POINT, typeset

# What every picture made with matplotlib needs: a fixed style, safe text and repeatable files.

DEFAULT_DPI = 200
_MOST_PIXELS = 12e6  # unless the caller asks for a resolution
_PIXEL_LIMIT = 400e6
_LONGEST_SIDE = 65000
_NO_DATES = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None, "Creator": None, "Producer": None},
    "png": {"Software": None},
}
_NOT_STYLE = ("backend", "backend_fallback", "interactive")
_style_lock = threading.RLock()  # rcParams are shared by all threads


@contextmanager
def house_style(texts: Iterable[str] = ()) -> Iterator[None]:
    """matplotlib's defaults in place of the caller's rcParams, which are put back afterwards.

    Text made inside is never read as mathematics, and has fonts for all characters of `texts`.
    Pass users' text through `fonts.drawable` first.
    """
    settings = {key: value for key, value in dict.items(matplotlib.rcParamsDefault) if key not in _NOT_STYLE}
    settings.update(
        {
            "font.family": families_for(texts),
            "mathtext.fontset": "cm",
            "text.parse_math": False,
            "svg.hashsalt": "interactome",
        }
    )
    with _style_lock:
        changed = {
            key: value for key, value in settings.items() if dict.get(matplotlib.rcParams, key) != value
        }
        with matplotlib.rc_context(changed):
            yield


def figure_bytes(figure: Figure, format: str, *, dpi: float | None = None) -> bytes:
    """A figure as svg, pdf or png, with no date in it. Call it inside `house_style`."""
    buffer = io.BytesIO()
    resolution = _resolution(figure, dpi) if format == "png" else DEFAULT_DPI
    # Packing a PNG harder takes longer than drawing it, and saves little.
    packing: dict[str, Any] = {"pil_kwargs": {"compress_level": 3}} if format == "png" else {}
    figure.savefig(buffer, format=format, dpi=resolution, metadata=_NO_DATES[format], **packing)
    return buffer.getvalue()


def pdf_pages(figures: Iterable[Figure]) -> bytes:
    """Likewise, with a page for each figure."""
    from matplotlib.backends.backend_pdf import PdfPages

    buffer = io.BytesIO()
    with PdfPages(buffer, metadata=_NO_DATES["pdf"]) as pages:
        for figure in figures:
            pages.savefig(figure, dpi=DEFAULT_DPI)
    return buffer.getvalue()


def png_bundle(figure: Figure) -> tuple[dict[str, Any], dict[str, Any]]:
    """What `_repr_mimebundle_` returns to show a figure once, sharp on a dense screen."""
    return {"image/png": figure_bytes(figure, "png")}, {"image/png": {"width": shown_width(figure)}}


def shown_width(figure: Figure) -> int:
    """In a notebook's pixels."""
    return round(figure.get_figwidth() * 110)


def _resolution(figure: Figure, dpi: float | None) -> float:
    width, height = figure.get_size_inches()
    if dpi is None:
        return min(
            DEFAULT_DPI, math.sqrt(_MOST_PIXELS / (width * height)), _LONGEST_SIDE / 2 / max(width, height)
        )
    highest = min(math.sqrt(_PIXEL_LIMIT / (width * height)), _LONGEST_SIDE / max(width, height))
    if isinstance(dpi, bool) or not isinstance(dpi, Real) or not 10 <= dpi <= highest:
        raise ArgumentError(
            f"dpi cannot be {dpi!r}. For this picture give a number from 10 to {int(highest)}."
        )
    return dpi


# The scene in matplotlib axes, from which PDF and PNG are made.


class _Shapes(PathCollection):
    """Paths whose lines grow and shrink with the axes, so the picture is the same at any size."""

    def __init__(
        self, paths: Sequence[Path], widths: Sequence[float], dashes: Sequence[float] | None, **style: Any
    ):
        # matplotlib measures dashes in line widths.
        pattern = "solid" if dashes is None else (0, tuple(length / themes.LINE_WIDTH for length in dashes))
        super().__init__(paths, linestyles=[pattern], capstyle="butt", joinstyle="miter", snap=False, **style)
        self._widths = np.array(widths)

    def draw(self, renderer: RendererBase) -> None:
        origin, one_point = self.get_transform().transform([(0, 0), (POINT, 0)])
        zoom = abs(one_point[0] - origin[0]) / renderer.points_to_pixels(1)
        self.set_linewidth((self._widths * zoom).tolist())
        super().draw(renderer)


def new_figure(scene: Scene, *, transparent: bool = False) -> Figure:
    """A figure of the scene's own size, which pyplot knows nothing of."""
    paper = "none" if transparent else scene.theme.paper
    figure = Figure(figsize=(scene.size.real / INCH, scene.size.imag / INCH), facecolor=paper)
    draw_into(figure.add_axes((0, 0, 1, 1)), scene, transparent=transparent)
    return figure


def draw_into(ax: Axes, scene: Scene, *, transparent: bool = False) -> None:
    page, theme = scene.flattened(), scene.theme

    def add(name: str, paths: list[Path], widths: list[float], dashes: Any = None, **colours: Any) -> None:
        if paths:
            ax.add_collection(
                _Shapes(paths, widths, dashes, gid=name, clip_on=False, **colours), autolim=False
            )

    if theme.name == "dark" and not transparent:  # light ink needs its own ground on the caller's page
        paper = _polygon(np.array([0, scene.size.real, scene.size, 1j * scene.size.imag]))
        add("paper", [paper], [0], facecolors=theme.paper, edgecolors="none")
    regions = [group for group in page.groups if group.kind != "plate"]
    tints = [theme.tint(group.tint) for group in regions]
    washes = [to_rgba(tint, themes.REGION_OPACITY) for tint in tints]
    outlines = [_polygon(group.outline) for group in regions]
    add("regions", outlines, [themes.OUTLINE_WIDTH], themes.DOTS, facecolors=washes, edgecolors=tints)
    plates = [_polygon(group.outline) for group in page.groups if group.kind == "plate"]
    add("plates", plates, [themes.PLATE_WIDTH], facecolors="none", edgecolors=theme.muted)
    for name, dashes in (("removed-wires", themes.DASHES), ("wires", None)):
        edges = [edge for edge in page.edges if edge.dashed == bool(dashes)]
        widths, colours = [*map(themes.line_width, edges)], [*map(theme.edge_colour, edges)]
        add(name, [*map(_wire, edges)], widths, dashes, facecolors="none", edgecolors=colours)
    messages = [arrow_parts(message.points, MESSAGE_HEAD) for message in page.messages]
    shafts = [Path(_xy(shaft)) for shaft, _ in messages]
    add("messages", shafts, [themes.LINE_WIDTH], facecolors="none", edgecolors=theme.accent)
    heads = [(arrow_parts(edge.points)[1], theme.edge_colour(edge)) for edge in page.edges if edge.arrow]
    heads += [(head, theme.accent) for _, head in messages]
    colours = [colour for _, colour in heads]
    add("arrows", [_polygon(head) for head, _ in heads], [0], facecolors=colours, edgecolors="none")
    for name, dashes in (("nodes", None), ("hidden-modes", themes.DASHES)):
        nodes = [node for node in page.nodes if node.is_drawn and themes.is_dashed(node) == bool(dashes)]
        fills, borders = ([theme.node_colours(node)[side] for node in nodes] for side in (0, 1))
        widths = [*map(themes.line_width, nodes)]
        add(name, [*map(_box, nodes)], widths, dashes, facecolors=fills, edgecolors=borders)
    inks = [theme.label_colour(label.role, label.tint) for label in page.labels]
    add("labels", [*map(_glyphs, page.labels)], [0], facecolors=inks, edgecolors="none")
    ax.set(xlim=(0, scene.size.real), ylim=(0, scene.size.imag), aspect="equal")
    ax.set_axis_off()


def _xy(points: Array) -> Array:
    return np.column_stack([points.real, points.imag])


def _polygon(points: Array) -> Path:
    return Path(_xy(np.append(points, points[0])), closed=True)


def _wire(edge: Edge) -> Path:
    return Path(_xy(arrow_parts(edge.points)[0] if edge.arrow else edge.points))


def _box(node: Node) -> Path:
    """Four quarters of a circle, moved out to the corners of the box."""
    if node.is_polygon or not node.radius:
        return _polygon(node.outline())
    quarter = node.radius * np.array([1, 1 + 0.5523j, 0.5523 + 1j, 1j])
    corner = node.half - complex(node.radius, node.radius)
    centres = (corner, -corner.conjugate(), -corner, corner.conjugate())
    points = np.concatenate([node.at + centre + quarter * 1j**turn for turn, centre in enumerate(centres)])
    codes = [Path.MOVETO, *([Path.CURVE4] * 3 + [Path.LINETO]) * 4][:-1]
    return Path(_xy(np.append(points, points[0])), [*codes, Path.CLOSEPOLY])


def _glyphs(label: Label) -> Path:
    ink = typeset(label.text)
    return Path(_xy(ink.vertices + label.at), ink.codes if len(ink.codes) else None)
