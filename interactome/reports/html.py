"""Formulas and tables as HTML, in which users' text stays text."""

from collections.abc import Iterable, Sequence
from html import escape

from interactome._util.wording import abridged
from interactome.model import Model
from interactome.model.naming import (
    Entry,
    Symbol,
    formula_symbols,
    is_exact,
    is_letter,
    is_probability,
    superscript_symbols,
)

_LEFT = 'style="text-align: left"'
_RIGHT = 'style="text-align: right; white-space: nowrap"'


def block(content: str) -> str:
    """The classes keep MathJax from reading a $ in a label."""
    return f'<div class="tex2jax_ignore mathjax_ignore">{content}</div>'


def formula(model: Model) -> str:
    """The factorisation, set without MathJax."""

    def indices(symbols: Iterable[Symbol]) -> str:
        return abridged(list(map(_symbol, symbols)))

    def entry(tensor: Entry) -> str:
        text, modes = _symbol(tensor.name), indices(tensor.indices)
        if tensor.has_bar:
            modes = f"{indices(tensor.indices[:1])} | {indices(tensor.indices[1:])}"
        if tensor.indices:
            text += f"({modes})" if is_probability(model, tensor.name.text) else f"[{modes}]"
        return f'<span style="white-space: nowrap">{text}</span>'

    result, summed, tensors = formula_symbols(model)
    total = f"Σ<sub>{indices(summed)}</sub> " if summed else ""
    left, right = entry(result), " ".join(map(entry, tensors))
    sign = "=" if is_exact(model) else "≈"
    return f'<p style="font-family: serif; font-size: 1.25em">{left} {sign} {total}{right}</p>'


def facts(title: str, rows: Sequence[tuple[str, str]]) -> str:
    """A table of names and what is said of each."""
    lines = (
        f'<tr><th {_LEFT}>{escape(name)}</th><td style="text-align: left; white-space: pre-wrap">'
        f"{escape(text)}</td></tr>"
        for name, text in rows
    )
    return (
        f'<table><thead><tr><th colspan="2" {_LEFT}>{escape(title)}</th></tr></thead>{_body(lines)}</table>'
    )


def figures(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """A table whose first column is text, and whose others are figures."""

    def line(tag: str, texts: Sequence[str]) -> str:
        cells = (f"<{tag} {_RIGHT if n else _LEFT}>{escape(text)}</{tag}>" for n, text in enumerate(texts))
        return f"<tr>{''.join(cells)}</tr>"

    return f"<table><thead>{line('th', header)}</thead>{_body(line('td', row) for row in rows)}</table>"


def _body(lines: Iterable[str]) -> str:
    return f"<tbody>{''.join(lines)}</tbody>"


def _symbol(symbol: Symbol) -> str:
    parts = superscript_symbols(symbol.sup)
    sup = ",".join(map(_symbol, parts)) if any(part.sub for part in parts) else _word(symbol.sup)
    sub = _word(symbol.sub)
    return _word(symbol.base) + (sub and f"<sub>{sub}</sub>") + (sup and f"<sup>{sup}</sup>")


def _word(text: str) -> str:
    return f"<i>{text}</i>" if is_letter(text) else escape(text)
