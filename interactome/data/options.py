"""What the caller has said about how to read the data, and the notes on how it was read."""

import inspect
import json
import shlex
import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

from interactome._util.errors import ArgumentError, InteractomeWarning, is_whole, one_of


class Doubt(str):
    """A note on a guess that could change the result. It is worded, and given, as a warning."""

    def warn(self) -> None:
        """Warn at the caller's own line, however deep in the package the data was read."""
        frame, level = inspect.currentframe(), 1
        while frame and frame.f_globals.get("__name__", "").startswith("interactome."):
            frame, level = frame.f_back, level + 1
        warnings.warn(str(self), InteractomeWarning, stacklevel=level)


def sentences(notes: Iterable[str]) -> tuple[str, ...]:
    """Return notes and doubts alike as plain sentences."""
    return tuple(note[:1].upper() + note[1:] for note in notes)


Absent = Literal["zero", "missing", "impossible"]
Na = Literal["drop", "keep", "missing"]
Negative = Literal["zero", "missing"]
Totals = Literal["drop", "keep"]
Layout = Literal["long", "two-way", "wide", "joined", "matrix"]
DecimalMark = Literal["point", "comma", ".", ","]
DateOrder = Literal["dmy", "mdy", "ymd"]

# The options for any table, and those that only a file has. Each is a flag and a keyword.
TABLE_OPTIONS = ("na", "totals", "layout", "decimal", "date_order")
FILE_OPTIONS = ("sheet", "header", "header_line", "encoding", "delimiter")
LASTING_OPTIONS = ("na", "totals", "negative")  # a fit reads any later table with these
KEYWORDS = ("modes", "value", "absent", "missing", "reshape", "negative", *TABLE_OPTIONS, *FILE_OPTIONS)

_CHOICES = {"na": Na, "totals": Totals, "layout": Layout, "decimal": DecimalMark, "date_order": DateOrder}
_CHOICES["negative"] = Negative
_MARKS = {"point": ".", "comma": ",", "semicolon": ";", "tab": "\t", r"\t": "\t", "space": " "}
_SWITCHES = {"value": "--count-rows", "header": "--no-header"}  # the flags that stand for False
_MOST_NAMES_SPELLED = 12


def reading_keywords(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Pick out of a public function's `locals()` what `as_dataset` takes."""
    return {name: arguments[name] for name in KEYWORDS}


@dataclass(frozen=True)
class ReadOptions:
    """Every choice that settles how data is read. None leaves it to the reader."""

    modes: tuple[str, ...] | None = None  # a table's mode columns, or an array's names
    value: str | Literal[False] | None = None  # False: each row counts one
    absent: str = "zero"  # or "missing" or "impossible"
    negative: Negative | None = None
    na: Na | None = None
    totals: Totals | None = None
    layout: Layout | None = None
    decimal: str | None = None  # "." or ",", which may be given by name
    date_order: DateOrder | None = None
    sheet: str | None = None
    header: bool = True
    header_line: int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    # The rest is not the user's to give.
    keep: tuple[str, ...] | None = None  # the spec's modes line
    mentioned: tuple[str, ...] = ()  # every name in the spec
    usual_value: str | None = None  # the value column of the data that a fit was made on
    unused: tuple[str, ...] = ()  # the columns of that data that were left out
    origin: object = None  # a file's path or a frame's headings, by which a fit knows its data again
    masked: Any = None  # a flag for each row of a frame, or each entry, that `missing=` marks
    masked_later: bool = False  # a mask may yet hide what is negative or infinite, so the solver judges it
    from_command: bool = False

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if getattr(self, name) is not None:
                one_of(getattr(self, name), get_args(choices), name)
        for name in ("sheet", "encoding", "delimiter"):
            if not isinstance(getattr(self, name), str | None):
                raise ArgumentError(f"{name} cannot be {getattr(self, name)!r}. Give it as text.")
        for name in ("decimal", "delimiter"):
            object.__setattr__(self, name, _MARKS.get(getattr(self, name), getattr(self, name)))
        if self.delimiter is not None and (len(self.delimiter) != 1 or self.delimiter in '"\r\n'):
            raise ArgumentError("the delimiter is one character, or comma, semicolon, tab or space.")
        if not isinstance(self.header, bool):
            raise ArgumentError(
                f"header is True or False, not {self.header!r}. For its place, use header_line."
            )
        if self.header_line is not None and not is_whole(self.header_line, least=1):
            raise ArgumentError(f"header_line cannot be {self.header_line!r}. Lines count from 1.")
        if not self.header and (self.header_line or self.is_wide):
            other = ("header_line", self.header_line) if self.header_line else ("layout", self.layout)
            raise ArgumentError(
                f"{self.spell(*other)} needs a header. Leave out {self.spell('header', False)}."
            )

    @property
    def is_wide(self) -> bool:
        return self.layout in ("two-way", "wide", "joined")

    @cached_property
    def mode_names(self) -> tuple[str, ...]:
        """Every name that the caller or the spec uses for a mode."""
        return tuple(dict.fromkeys((*self.mentioned, *(self.keep or ()), *(self.modes or ()))))

    @property
    def spelled_names(self) -> tuple[str, ...]:
        """Those that are no positions, such as 2, and so could head a column."""
        return tuple(name for name in self.mode_names if not name.isdigit())

    def refuse(self, names: Sequence[str], data: str) -> None:
        """Refuse those of these options that were given, as this kind of data has no use for them."""
        for name in names:
            if getattr(self, name) != getattr(ReadOptions, name):
                raise ArgumentError(
                    f"{self.spell(name, getattr(self, name))} does not apply to {data}. Leave it out."
                )

    def spell(self, option: str, choice: object) -> str:
        """Write an option as this caller would type it: --layout wide, or layout="wide"."""
        if not self.from_command:
            return f"{option}={False if choice is False else json.dumps(choice, ensure_ascii=False)}"
        if choice is False:
            return _SWITCHES[option]
        return f"--{option.replace('_', '-')} {_shell_word(str(choice))}"

    def spell_value(self, name: str | Literal[False]) -> str:
        """Write the option that chooses the value column."""
        return self.spell("value", name)

    def spell_modes(self, names: Sequence[str]) -> str:
        """Write the option that chooses the mode columns."""
        shown = list(names) if len(names) <= _MOST_NAMES_SPELLED else [*names[:3], "…", names[-1]]
        if not self.from_command:
            return self.spell("modes", shown)
        # The flag takes a modes line, in which only a plain word needs no quotes.
        return self.spell("modes", ",".join(n if n.isidentifier() or n == "…" else f'"{n}"' for n in shown))


def _shell_word(text: str) -> str:
    return text if all(c.isalnum() or c in "_,.…" for c in text) else shlex.quote(text)
