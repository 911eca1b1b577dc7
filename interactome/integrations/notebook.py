"""What a model or a result shows as the last line of a notebook's cell."""

import base64
import warnings
from html import escape

import interactome as ia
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
    from interactome.diagram.figures import DEFAULT_DPI, shown_width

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
