"""Text whose columns are lined up with spaces, as R's ftable writes them."""

import re
import unicodedata

import numpy as np

from interactome.data.tables.numbers import is_missing, is_number

_FIELD = re.compile(r'"[^"]*"|\S+(?: \| \S+)?')  # ftable joins two names with a bar
_LARGEST = 2**24  # characters; nobody prints more
_FILLER = "\0"  # the second column of a wide character


def split_aligned(text: str) -> list[list[str]] | None:
    """Return each line's cells, if the lines leave out labels that only their places can tell."""
    if len(text) > _LARGEST or "\t" in text or not re.search(r"^  +\S", text[:4096], re.MULTILINE):
        return None
    lines = ["" if line.startswith("#") else _by_width(line.rstrip()) for line in text.splitlines()]
    fields = [list(_FIELD.finditer(line)) for line in lines]
    counts = [len(found) for found in fields if found]
    if len(counts) < 3 or (len(set(counts[1:])) < 2 and counts[0] >= counts[1] - 1):
        return None
    last = [found[0] for found in next(filter(None, reversed(fields)))[-2:]]
    if not all((is_number(field) or is_missing(field)) and field[-1] != "," for field in last):
        return None
    is_used = np.zeros(max(map(len, lines)) + 1, dtype=np.int8)
    for found in (found for line in fields for found in line):
        is_used[found.start() : found.end()] = 1
    spans = np.flatnonzero(np.diff(is_used, prepend=0)).reshape(-1, 2).tolist()
    spans = _joined(spans, [line for line in lines if line])
    rows = [[line[start:end].replace(_FILLER, "").strip() for start, end in spans] for line in lines]
    cells = (cell for row in rows for cell in row if not re.fullmatch(r'"[^"]*"', cell))
    if len(spans) < 3 or any("  " in cell or re.fullmatch(r"[\d.]+( [\d.]+)+", cell) for cell in cells):
        return None  # the spaces line nothing up
    return [[cell[1:-1] if re.fullmatch(r'"[^"]*"', cell) else cell for cell in row] for row in rows]


def _by_width(line: str) -> str:
    if line.isascii():
        return line
    line = unicodedata.normalize("NFC", line)
    return "".join(c + _FILLER * (unicodedata.east_asian_width(c) in "WF") for c in line)


def _joined(spans: list[list[int]], lines: list[str]) -> list[list[int]]:
    """Join the words of a label that has no quotes, if only spaces stand above and below its own."""
    data = [line for line in lines[1:] if is_number(line.split()[-1])]
    is_pandas = lines[0][0] != " " and lines[1] not in data  # it names the modes at the left edge
    joined, is_open, n_empty = [spans[0]], False, int(is_pandas)
    for start, end in spans[1:]:
        written = [line for line in lines if line[start:end].strip()]
        n_data = sum(bool(line[start:end].strip()) for line in data[-len(lines) // 2 :])
        is_text = not is_number(lines[-1][start:end].strip()) and any(line in data for line in written)
        goes_on = is_text and len(written) < len(data) and all(line[start - 2] != " " for line in written)
        if goes_on or is_open:
            joined[-1] = [joined[-1][0], end]
        else:
            joined.append([start, end])
        # The first column with nothing below is ftable's own. Any other starts a heading.
        n_empty += not (n_data or goes_on)
        is_open = n_empty > 1 and not (n_data or goes_on)
    return joined
