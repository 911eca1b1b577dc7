"""CSV, TSV and their relatives: find the encoding and the separator, and split."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from interactome._errors import DataError
from interactome._text import decode, detect_encoding
from interactome.data.axes import Dialect
from interactome.data.files.aligned import split_aligned
from interactome.data.grids.grid import Grid, make_grid
from interactome.data.options import ReadOptions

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
