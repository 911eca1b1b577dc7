"""Jupyter: what a model or a result shows as the last line of a cell, and the `%%interactome` magic."""

import base64
import sys
import warnings
from html import escape
from typing import Any

from IPython.core.error import UsageError
from IPython.core.magic import no_var_expand
from IPython.display import display

import interactome as ia
from interactome.diagram.render.axes import shown_width
from interactome.integrations.blocks import BlockError, draw_block, read_block, warnings_to
from interactome.model import Model
from interactome.reports import html

_MOST_WIRES = 80  # a diagram with more may take over a second
_MOST_PIXELS = 2000  # across, since the notebook stores them


def to_html(shown: object) -> str | None:
    """The HTML of a model or result, or None to fall back to its text."""
    if isinstance(shown, Model):
        return _model(shown)
    from interactome.reports.tables import table_of

    return html.block(table_of(shown))


def _model(model: Model) -> str | None:
    if sum(map(len, model.tensor_axes)) > _MOST_WIRES:
        return None
    from interactome.diagram.render.axes import DEFAULT_DPI, shown_width

    try:
        # Only looking at a model is no occasion for a warning.
        with warnings.catch_warnings(action="ignore", category=ia.InteractomeWarning):
            diagram = ia.draw(model)
    except ia.InteractomeError:
        return None
    # An image, since Jupyter and GitHub strip SVG from the HTML of a notebook that they do not trust.
    png = diagram.to_bytes("png", dpi=max(10, min(DEFAULT_DPI, _MOST_PIXELS / diagram.figure.get_figwidth())))
    source = f"data:image/png;base64,{base64.b64encode(png).decode()}"
    image = f'<img src="{source}" width="{shown_width(diagram.figure)}" alt="{escape(str(model))}">'
    return html.block(image + html.formula(model))


@no_var_expand  # braces and dollars belong to the labels
def interactome(line: str, cell: str) -> None:
    """Draw the spec in this cell. The first line takes the options of `interactome draw`, and --alt.

    %%interactome --view steps
    cyc(1..4)
    """
    try:
        with warnings_to(lambda message: print(f"warning: {message}", file=sys.stderr)):
            figure = draw_block(read_block(cell.splitlines(), 2, line=1, flags=line))
    except BlockError as error:
        raise UsageError(str(error)) from None
    # An image, since Jupyter and GitHub strip SVG from the HTML of a notebook that they do not trust.
    kind, format = ("image/svg+xml", "svg") if figure.editable else ("image/png", "png")
    content = figure.to_bytes(format)
    data = {kind: content.decode() if figure.editable else content, "text/plain": figure.alt}
    display(data, metadata={kind: {"width": shown_width(figure.diagram.figure), "alt": figure.alt}}, raw=True)


def load_ipython_extension(shell: Any) -> None:
    shell.register_magic_function(interactome, magic_kind="cell")
