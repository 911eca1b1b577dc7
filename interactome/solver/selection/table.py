"""Plain-text tables of specs and figures."""

from collections.abc import Sequence

from interactome.model import Model
from interactome.model.text import items_text

_LONGEST_SPEC = 100


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Figures right-aligned, then the last column, whose text may be long or in any script."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)][:-1]
    return "\n".join("  ".join([*map(str.rjust, line, widths), _brief(line[-1])]) for line in lines)


def _brief(text: str) -> str:
    return text if len(text) <= _LONGEST_SPEC else text[: _LONGEST_SPEC - 1] + "…"


def figure(number: float) -> str:
    return f"{round(number, 12):.4g}"  # rounding noise would only puzzle


def spec_label(spec: str | Model, model: Model) -> str:
    """The spec as the user wrote it if that is one plain line, else the model's own items."""
    if isinstance(spec, Model):
        return items_text(model)
    text = spec.strip()
    return text if text.isprintable() and "#" not in text else items_text(model)
