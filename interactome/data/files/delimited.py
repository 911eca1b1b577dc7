"""CSV, TSV and text in lined-up columns: find the encoding and the separator, and split the cells."""

import csv
import io
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np

from interactome._util.errors import DataError
from interactome._util.text import decode, detect_encoding
from interactome.data.axes import Dialect
from interactome.data.options import ReadOptions
from interactome.data.tables.numbers import is_missing, is_number
from interactome.data.tables.table import Grid, make_grid

# Text whose columns are lined up with spaces, as R's ftable writes them.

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


# CSV, TSV and their relatives: find the encoding and the separator, and split.

_DELIMITERS = "\t;,|"  # in the order that settles a tie: a comma may be inside a number
_DECLARED = re.compile(r'"?sep=([^\w\r\n"])"?[\t;,]*(?=[\r\n])', re.IGNORECASE)  # a first line for Excel
_SAMPLE_CHARACTERS, _SAMPLE_ROWS = 2**20, 200


def read_delimited(raw: bytes, source: str, options: ReadOptions) -> Grid:
    """Split a text file into cells."""
    advice = f"Save it as UTF-8, or name its encoding, as in {options.spell('encoding', 'cp1251')}."
    encoding = options.encoding or detect_encoding(
        raw, source=source, expected=options.mode_names, advice=advice
    )
    text = decode(raw, source=source, encoding=encoding, advice=advice)
    notes = []
    if options.encoding is None and not encoding.startswith("utf"):
        option = "--encoding" if options.from_command else "encoding="
        notes.append(f"Read {source} in the Windows code page {encoding}; {option} names another.")
    marked = encoding != "utf-8"
    if is_tns(source) and options.delimiter is None:
        lines = (re.split("[#%]", line)[0].split() for line in _lines(text))
        return make_grid(lines, source, Dialect(" ", ".", marked), notes)
    if options.delimiter in (None, " ") and (aligned := split_aligned(text)):
        return make_grid(aligned, source, Dialect(" ", ".", marked), notes)
    declared = _DECLARED.match(text)
    if declared:
        text = text[declared.end() :]
    delimiter = options.delimiter or (declared[1] if declared else _find_delimiter(text, source))
    if '" ' in text and delimiter != " ":  # spaces after a closing quote
        text = re.sub(rf'(?<!")" +(?=[{re.escape(delimiter)}\r\n]|\Z)', '"', text)
    dialect = Dialect(delimiter, "," if delimiter == ";" else ".", marked)
    return make_grid(_rows(text, delimiter, source), source, dialect, notes)


def is_tns(source: str) -> bool:
    """Tell by its name whether a file lists a sparse tensor's cells, as FROSTT's files do."""
    return source.lower().endswith(".tns")


def _lines(text: str) -> io.TextIOWrapper:
    # Unlike StringIO, this does not take four bytes for each character.
    return io.TextIOWrapper(io.BytesIO(text.encode("utf-8", "replace")), encoding="utf-8")


def _rows(text: str, delimiter: str, source: str) -> Iterator[list[str]]:
    reader = csv.reader(_lines(text), delimiter=delimiter, skipinitialspace=True, strict=True)
    finished = 0
    try:
        for row in reader:
            yield row
            finished = reader.line_num
    except csv.Error as error:
        fault = "a quotation mark that is not closed where its field ends"
        if "limit" in str(error) and reader.line_num == finished + 1:
            fault = "a field far too long for a label"
        raise DataError(
            f"line {finished + 1} of {source} has {fault}. "
            'Put quotes around whole fields only, and write a quote inside one as "".'
        ) from None


def _find_delimiter(text: str, source: str) -> str:
    """Choose the separator that gives most rows the same number of fields."""
    sample = text[:_SAMPLE_CHARACTERS]
    best = max(_DELIMITERS, key=lambda delimiter: _regularity(sample, delimiter))
    if _regularity(sample, best) < 0.5 and not source.lower().endswith((".csv", ".tsv")):
        return max((best, " "), key=lambda delimiter: _regularity(sample, delimiter))
    return best if _regularity(sample, best) else ","


def _regularity(sample: str, delimiter: str) -> float:
    widths: Counter[int] = Counter()
    rows = csv.reader(io.StringIO(sample, newline=None), delimiter=delimiter, skipinitialspace=True)
    with suppress(csv.Error):
        for row in islice(filter(None, rows), _SAMPLE_ROWS):
            widths[len(row)] += 1
    return max((n for width, n in widths.items() if width > 1), default=0) / max(widths.total(), 1)
