"""Text pasted from a slide or a PDF, made plain without losing the way back to the original."""

import re
import unicodedata
from bisect import bisect_right

from interactome.language.mistakes import LINE_BREAKS, Span

_DOUBLE_QUOTES = "“”„‟«»″＂「」『』"
_SINGLE_QUOTES = "‘’‚‛‹›′＇"
_SPACES = "\xa0\u1680\u202f\u205f\u3000" + "".join(map(chr, range(0x2000, 0x200B)))
_INVISIBLE = "\ufeff\xad\u200b\u200e\u200f\u2060\u202a\u202b\u202c\u2066\u2067\u2068\u2069"
_DASHES = "‐‑‒–—―−﹘﹣"
# Full-width ASCII, small punctuation, ligatures, dot leaders, and the italic letters of an equation editor.
_COMPATIBLE = [
    *range(0xFF01, 0xFF5F),
    *range(0xFE50, 0xFE67),
    *range(0xFB00, 0xFB07),
    *range(0x2024, 0x2027),
    *range(0x1D400, 0x1D800),
    0x210E,
]
_PLAIN = {chr(code): unicodedata.normalize("NFKC", chr(code)) for code in _COMPATIBLE} | {
    character: plain
    for characters, plain in [
        (_DOUBLE_QUOTES, '"'),
        (_SINGLE_QUOTES, "'"),
        (_SPACES, " "),
        (_INVISIBLE, ""),
        (_DASHES, "-"),
        (LINE_BREAKS, "\n"),
        ("、､﹑،", ","),
        ("∗⁎", "*"),
        ("∶", ":"),
        ("∣│", "|"),
    ]
    for character in characters
}
_TO_PLAIN = str.maketrans(_PLAIN)
_TO_PLAIN_IN_QUOTES = str.maketrans(
    dict.fromkeys(_SPACES, " ") | dict.fromkeys(_INVISIBLE, "") | {c: _PLAIN[c] for c in "ﬀﬁﬂﬃﬄ"}
)

_PIECE = re.compile(
    rf"""
      (?P<comment> [#＃][^{LINE_BREAKS}]* )
    | (?P<verbatim> "(?:[^"{LINE_BREAKS}]|"")*+" | '(?:[^'{LINE_BREAKS}]|'')*+' )
    | (?P<curly> ["{_DOUBLE_QUOTES}] [^{LINE_BREAKS}]*? ["{_DOUBLE_QUOTES}]
               | ['{_SINGLE_QUOTES}] [^{LINE_BREAKS}]*? ['{_SINGLE_QUOTES}] (?!\w) )
    | (?P<unclosed> ["'{_DOUBLE_QUOTES}{_SINGLE_QUOTES}] [^{LINE_BREAKS}]* )
    | [^\x00-\x0a\x0d-\x7f]
    """,
    re.VERBOSE,
)


class PlainText:
    """A spec in plain punctuation. Comments and names in straight quotes are left as they are."""

    def __init__(self, original: str) -> None:
        self._length = len(original)
        # Wherever a replacement has another length: its span here, and that of what it replaced.
        self._edits: list[tuple[Span, Span]] = []
        self._shift = 0
        already_plain = original.isascii() and "\v" not in original and "\f" not in original
        self.text = original if already_plain else _PIECE.sub(self._replace, original)

    def original_span(self, span: Span) -> Span:
        start = self._origin(span[0])[0]
        end = self._origin(span[1] - 1)[1] if span[1] > span[0] else start
        return min(start, self._length), min(end, self._length)

    def _origin(self, offset: int) -> Span:
        """What the character at this offset came from."""
        index = bisect_right(self._edits, offset, key=lambda edit: edit[0][0])
        if index:
            here, there = self._edits[index - 1]
            if offset < here[1]:
                return there
            offset += there[1] - here[1]
        return offset, offset + 1

    def _replace(self, match: re.Match[str]) -> str:
        plain = _plain_piece(match[0], match.lastgroup)
        if len(plain) != len(match[0]):
            start = match.start() + self._shift
            self._edits.append(((start, start + len(plain)), match.span()))
            self._shift += len(plain) - len(match[0])
        return plain


def _plain_piece(piece: str, kind: str | None) -> str:
    if kind == "verbatim":
        return piece
    if kind == "curly":
        name = piece[1:-1].translate(_TO_PLAIN_IN_QUOTES)
        name = name.strip() if piece[0] in "«‹" else name  # French sets spaces inside its quotes
        return '"' + name.replace('"', '""') + '"'
    return piece[0].translate(_TO_PLAIN) + piece[1:]


def loose(name: str) -> str:
    """A key shared by spellings of a name that differ only as pasted text does."""
    return unicodedata.normalize("NFKC", name.translate(_TO_PLAIN))
