"""What the caller has said about how to read the data."""

import json
import shlex
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

_MOST_NAMES_SPELLED = 12


@dataclass(frozen=True)
class ReadOptions:
    """Every choice that settles how data is read. None leaves it to the reader."""

    modes: tuple[str, ...] | None = None  # a table's mode columns, or an array's names
    value: str | Literal[False] | None = None  # False: each row counts one
    absent: str = "zero"  # or "missing"
    keep: tuple[str, ...] | None = None  # the spec's modes line
    mentioned: tuple[str, ...] = ()  # every name in the spec
    usual_value: str | None = None  # the value column of the data that a fit was made on
    # Only the command sets the rest.
    from_command: bool = False
    layout: str | None = None  # "long", "two-way" or "matrix"
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None  # "." or ","
    date_order: str | None = None  # "dmy", "mdy" or "ymd"
    header_line: int | None = None
    totals: str | None = None  # "drop" or "keep"
    sheet: str | None = None

    @property
    def mode_names(self) -> tuple[str, ...]:
        """Every name that the caller or the spec uses for a mode."""
        return tuple(dict.fromkeys((*self.mentioned, *(self.keep or ()), *(self.modes or ()))))

    def spell_value(self, name: str | Literal[False]) -> str:
        """Write the option that chooses the value column, as this caller would type it."""
        if self.from_command:
            return "--count-rows" if name is False else f"--value {_shell_word(name)}"
        return "value=False" if name is False else f"value={json.dumps(name, ensure_ascii=False)}"

    def spell_modes(self, names: Sequence[str]) -> str:
        """Write the option that chooses the mode columns, as this caller would type it."""
        shown = list(names) if len(names) <= _MOST_NAMES_SPELLED else [*names[:3], "…", names[-1]]
        if self.from_command:
            return f"--modes {_shell_word(','.join(shown))}"
        return f"modes={json.dumps(shown, ensure_ascii=False)}"


def _shell_word(text: str) -> str:
    return text if all(c.isalnum() or c in "_,.…" for c in text) else shlex.quote(text)
