"""Eurostat's form: several labels joined in one column, and flags after the values."""

import re
from dataclasses import replace

import numpy as np

from interactome._wording import counted
from interactome.data.tables.numbers import Entry
from interactome.data.tables.table import Column, Table
from interactome.data.tables.wide.pivots import Pivot

_FLAGGED = re.compile(r"(:|[\d.eE+-]*\d) +[A-Za-z@|]+|(:)[A-Za-z@|]+")


def split_series_keys(table: Table) -> tuple[Table, Pivot] | None:
    r"""Read Eurostat's form: labels such as A,F,DE under freq,sex,geo\TIME_PERIOD, and flags after values."""
    key, *body = table.columns
    names = key.name.split(",")
    if "\\" not in names[-1] or not body or table.options.layout == "long":
        return None
    parts = [str(entry).split(",") for entry in key.entries] if names[1:] else [[e] for e in key.entries]
    if any(len(labels) != len(names) for labels in parts):
        return None
    labels = [
        Column.from_entries(name.strip(), part).at(key.codes)
        for name, part in zip(names, zip(*parts, strict=True), strict=True)
    ]
    flagged = [np.flatnonzero([bool(_FLAGGED.fullmatch(str(e).strip())) for e in c.entries]) for c in body]
    n_flags = sum(int(np.isin(c.codes, found).sum()) for c, found in zip(body, flagged, strict=True))
    if not (names[1:] or n_flags):
        return None
    body = [replace(c, name=c.name.strip(), entries=[_unflagged(e) for e in c.entries]) for c in body]
    notes = [f"Ignored the flags of {counted(n_flags, 'value')}."] if n_flags else []
    return replace(table, columns=[*labels, *body], notes=(*table.notes, *notes)), Pivot(labels, body)


def _unflagged(entry: Entry) -> Entry:
    if not isinstance(entry, str):
        return entry
    match = _FLAGGED.fullmatch(entry.strip())
    return match[1] or match[2] if match else entry.strip()
