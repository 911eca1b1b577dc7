"""The shipped tables, and reading a table that the user sent."""

import csv
import warnings
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple, get_args

from interactome._util.errors import ArgumentError, DataError, InteractomeWarning, one_of
from interactome._util.files import shipped
from interactome._util.wording import abridged, printable, quoted
from interactome.data import Dataset, as_dataset
from interactome.data.convert import mode_names, read_data, with_modes
from interactome.data.files.reading import read_table
from interactome.data.masks import absent_as_impossible
from interactome.data.options import Absent, DateOrder, Doubt, Layout, Na, Negative, ReadOptions, Totals
from interactome.playground.questions import Choices, Upload, offer
from interactome.solver.binding import column_hints


class Control(NamedTuple):
    """A field of the page that sets one of `ReadOptions`: a menu if it has choices, else a line of text."""

    option: str
    label: str
    choices: Sequence[str] = ()
    is_switch: bool = False  # a tick, which sets the option to False
    hint: str = ""


CONTROLS = (
    Control("value", "Value column", hint="a name, or first..last"),
    Control("value", "Each row counts one", is_switch=True),
    Control("modes", "Mode columns"),
    Control("layout", "Layout", get_args(Layout)),
    Control("absent", "Absent rows", get_args(Absent)),
    Control("na", "Unanswered rows", get_args(Na)),
    Control("negative", "Negative values", get_args(Negative)),
    Control("totals", "Totals", get_args(Totals)),
    Control("header_line", "Header line"),
    Control("header", "No header", is_switch=True),
    Control("sheet", "Sheet"),
    Control("delimiter", "Delimiter", ("comma", "semicolon", "tab", "space", "|")),
    Control("decimal", "Decimal mark", ("point", "comma")),
    Control("date_order", "Date order", get_args(DateOrder)),
    Control("encoding", "Encoding"),
)
_LABELS = {(control.option, control.is_switch): control.label for control in CONTROLS}
_MARK_NAMES = {".": "point", ",": "comma", ";": "semicolon", "\t": "tab", " ": "space"}


class _PageOptions(ReadOptions):
    """Where a message would name a flag, it offers a button."""

    def spell(self, option: str, choice: object) -> str:
        label = _LABELS[option, choice is False]
        if choice is False:
            return offer(label, option, False)
        text = (
            _MARK_NAMES.get(str(choice), str(choice)) if option in ("decimal", "delimiter") else str(choice)
        )
        return offer(f"{label}: {printable(text)}", option, text)

    def spell_modes(self, names: Sequence[str]) -> str:
        fields = ['"' + name.replace('"', '""') + '"' if {*name} & {*',"'} else name for name in names]
        label = f"{_LABELS['modes', False]}: {abridged([*map(printable, names)], limit=5)}"
        return offer(label, "modes", ", ".join(fields))


@cache
def shipped_table(key: str) -> Dataset:
    return as_dataset(shipped("tables") / f"{key}.csv")


def dataset_for(spec: str, table: str | Upload, choices: Choices) -> Dataset:
    """As in the command, the names in the spec help to tell a table's modes from its other columns."""
    if isinstance(table, str):
        return shipped_table(table)
    return _read(table, choices, **column_hints([spec]))


@lru_cache(maxsize=2)
def _read(
    upload: Upload, choices: Choices, keep: tuple[str, ...] | None, mentioned: tuple[str, ...]
) -> Dataset:
    """Warnings join the notes, since a later request gets this result without them."""
    if not upload.content:
        raise DataError(f"{upload.name} is empty.")
    chosen = {option: _typed(option, choice) for option, choice in choices}
    options = _PageOptions(**chosen, keep=keep, mentioned=mentioned)
    with warnings.catch_warnings(record=True, action="always", category=InteractomeWarning) as caught:
        dataset = read_data(upload.content, options, lambda raw, how: read_table(raw, upload.name, how))
        if options.absent == "impossible":
            dataset = absent_as_impossible(dataset)
        if options.modes is not None:
            dataset = with_modes(dataset, options.modes)
    return dataset.noting(*(Doubt(w.message) for w in caught if issubclass(w.category, InteractomeWarning)))


def _typed(option: str, choice: str | bool) -> Any:
    """What `ReadOptions` takes for the content of a control."""
    if (option, choice is False) not in _LABELS:
        raise ArgumentError(f"a table cannot be read with {quoted(option)} set to {quoted(choice)}.")
    if not isinstance(choice, str):
        return choice
    if option == "absent":
        return one_of(choice, get_args(Absent), "the meaning of absent rows")
    if option == "modes":
        return mode_names(next(csv.reader([" ".join(choice.splitlines())], skipinitialspace=True)))
    if option == "header_line":
        if not (choice.isdecimal() and len(choice) < 10 and int(choice)):
            raise ArgumentError(f"the header line cannot be {quoted(choice)}. Lines count from 1.")
        return int(choice)
    return choice
