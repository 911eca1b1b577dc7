"""What the commands that take DATA share: the options for reading and fitting, and the exit status."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, get_args

import click

from interactome._util.errors import DataError
from interactome._util.wording import counted, shape_text
from interactome.api.sources import Modes
from interactome.cli.common import Command, mode_options, note, parse_shape
from interactome.data import Dataset
from interactome.data import options as reader
from interactome.data.convert import mode_names, read_data, with_modes
from interactome.data.masks import absent_as_impossible
from interactome.data.options import FILE_OPTIONS, TABLE_OPTIONS, DecimalMark, Doubt, ReadOptions
from interactome.solver.binding import column_hints
from interactome.solver.cells import check_cells


@dataclass(frozen=True)
class Reading:
    """The reading options as the user gave them."""

    options: ReadOptions
    absent: str | None  # None: the command's own default
    reshape: tuple[int, ...] | None
    modes: Modes | None
    shape: tuple[int, ...] | None
    order: int | None


def _choice(name: str, choices: Any, description: str) -> Callable[[Any], Any]:
    return click.option(name, type=click.Choice(get_args(choices)), help=description)


def _text(name: str, metavar: str, description: str, **settings: Any) -> Callable[[Any], Any]:
    return click.option(name, metavar=metavar, help=description, **settings)


_OPTIONS = (
    _text("--value", "NAME", "The value column (FIRST..LAST in a wide table), or a .npz or .mat's array."),
    click.option("--count-rows", is_flag=True, help="The table has no value column: each row counts one."),
    _choice("--absent", reader.Absent, "A combination with no row. Default: zero, but missing for complete."),
    _text("--reshape", "SIZES", "Lay the cells out over these modes, in C order.", callback=parse_shape),
    _choice("--layout", reader.Layout, "The table's layout, where that is unclear."),
    _text("--sheet", "NAME", "The sheet of a workbook."),
    _text("--header-line", "N", "The line with the columns' names.", type=click.IntRange(min=1)),
    click.option(
        "--no-header", "header", flag_value=False, default=True, help="The first line is data, not names."
    ),
    _text("--encoding", "NAME", "The text's encoding, such as cp1251."),
    _text("--delimiter", "CHAR", "What separates the fields."),
    _text("--decimal", "[point|comma]", "The decimal mark.", type=click.Choice(get_args(DecimalMark))),
    _choice("--date-order", reader.DateOrder, "How to read a date such as 01/02/2024."),
    _choice("--negative", reader.Negative, "What to make of values below zero, which are otherwise refused."),
    _choice("--totals", reader.Totals, "What to do with levels that look like totals."),
    _choice("--na", reader.Na, "Drop rows with an unanswered mode, keep it as a level, or sum over it."),
)


def data_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options for modes and for reading; the command gets them as one argument, `reading`."""

    @wraps(command)
    def gather(*args: Any, **given: Any) -> Any:
        value, count_rows = given.pop("value"), given.pop("count_rows")
        if count_rows and value is not None:
            raise click.UsageError("--value and --count-rows contradict each other. Give one of them.")
        passed_on = {name: given.pop(name) for name in ("negative", *TABLE_OPTIONS, *FILE_OPTIONS)}
        options = ReadOptions(value=False if count_rows else value, from_command=True, **passed_on)
        reading = Reading(options, *map(given.pop, ("absent", "reshape", "modes", "shape", "order")))
        return command(*args, reading=reading, **given)

    for option in reversed(_OPTIONS):
        option(gather)
    return mode_options(gather)


def load_data(path: str, specs: Iterable[str], reading: Reading, *, absent: str = "zero") -> Dataset:
    """Read DATA for these spec texts, and say on standard error how it was read."""
    options, modes = replace(reading.options, absent=reading.absent or absent), reading.modes
    if reading.reshape is None:
        hints = column_hints(list(specs))
        names = None if modes is None or _are_positions(modes) else mode_names(modes)
        dataset = _read(path, replace(options, modes=names, **hints))
    else:  # the names belong to the new modes
        dataset = _read(path, options).reshape(reading.reshape)
    if modes is not None:
        dataset = _with_modes(dataset, modes)
    _check_shape(dataset.axes.shape, reading.shape, reading.order)
    for sentence in dataset.notes:
        if isinstance(sentence, Doubt):
            sentence.warn()
        else:
            note(sentence)
    return dataset


def _read(path: str, options: ReadOptions) -> Dataset:
    dataset = read_data(path, options)
    return absent_as_impossible(dataset) if options.absent == "impossible" else dataset


def _are_positions(modes: Modes) -> bool:
    return list(modes) == [str(axis + 1) for axis in range(len(modes))]


def _with_modes(dataset: Dataset, modes: Modes) -> Dataset:
    if not _are_positions(modes):
        return with_modes(dataset, modes)
    _check_shape(
        dataset.axes.shape, tuple(modes.values()) if isinstance(modes, Mapping) else None, len(modes)
    )
    return dataset


def _check_shape(found: tuple[int, ...], shape: tuple[int, ...] | None, order: int | None) -> None:
    if shape not in (None, found):
        raise DataError(
            f"the data's shape is {shape_text(found)}, not {shape_text(shape or ())}. "
            "To lay its cells out anew, use --reshape."
        )
    if order not in (None, len(found)):
        raise DataError(f"the data has {counted(len(found), 'mode')} ({shape_text(found)}), not {order}.")


# What the commands that fit data share: the solver's options and the exit status.

_NOT_CONVERGED = 1

tol_option = click.option(
    "--tol",
    type=float,
    help="The margin error to reach, relative to the total (default 1e-8). "
    "With hidden modes, the share of the KL that twenty sweeps may still gain (default 1e-4).",
)
max_iter_option = click.option(
    "--max-iter", type=int, help="The most iterations for a fit. Default: 1000, or 10000 with hidden modes."
)


def solver_options(command: Command) -> Command:
    """Add the options that `fit` and `compare` take under the same names in Python."""
    seed = click.option("--seed", type=int, default=0, metavar="N", help="Picks the starts for hidden modes.")
    starts = click.option("--starts", type=int, metavar="N", help="How many starts to try. Default: 5.")
    smoothing = click.option(
        "--smoothing",
        type=float,
        default=0.0,
        metavar="COUNT",
        help="Add so many imaginary observations, spread evenly, so that no possible cell is zero.",
    )
    return tol_option(max_iter_option(seed(starts(smoothing(command)))))


def exit_unless(converged: bool) -> None:
    if not converged:
        click.get_current_context().exit(_NOT_CONVERGED)


def note_missing(dataset: Dataset) -> int:
    """Say how many cells are missing, for a report that has no place for it, and return the number."""
    n_missing = check_cells(dataset)
    if n_missing:
        note(f"Left out {counted(n_missing, 'missing cell')}.")
    return n_missing
