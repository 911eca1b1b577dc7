"""What the commands that take DATA share: their options, the files that they write, and the exit status."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import wraps
from pathlib import Path
from typing import Any, get_args

import click

import interactome as ia
from interactome._util.errors import ArgumentError, DataError, require
from interactome._util.files import check_output
from interactome._util.wording import counted, shape_text
from interactome.api.sources import Modes
from interactome.cli.common import Command, mode_options, note, parse_shape
from interactome.data import Dataset
from interactome.data import options as reader
from interactome.data.convert import mode_names, read_data, with_modes
from interactome.data.files import writing
from interactome.data.files.reading import input_files
from interactome.data.masks import absent_as_impossible
from interactome.data.options import FILE_OPTIONS, TABLE_OPTIONS, DecimalMark, Doubt, ReadOptions
from interactome.reports.sheets import factor_tables, posterior_table
from interactome.solver.binding import column_hints
from interactome.solver.cells import check_cells
from interactome.solver.results import saved
from interactome.solver.results.fit import Fit

# What the commands that take DATA share: the options for reading and fitting, and the exit status.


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


# The files that a command on data writes: checked before the work, written before the report.

_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx")


def output_option(what: str) -> Callable[[Any], Any]:
    formats = ".npy, .npz, .mat, .csv, .tsv, .xlsx, or a new folder for images"
    description = f"Write {what} ({formats}) or the saved fit (.fit). May be repeated."
    return click.option("-o", "--output", "paths", multiple=True, metavar="FILE", help=description)


def plot_option(what: str) -> Callable[[Any], Any]:
    return click.option("--plot", metavar="FILE", help=f"Draw {what} (.png, .svg or .pdf).")


@dataclass(frozen=True)
class Outputs:
    """What -o, --plot, --show, --factors and --posterior ask for."""

    paths: Sequence[str] = ()
    plot: str | None = None
    show: str | None = None
    factors: str | None = None
    posterior: str | None = None

    def check(self, data: str, specs: Sequence[str] = ()) -> None:
        """Refuse what is wrong with the command's paths, before anything is read."""
        if [data, *specs].count("-") > 1:
            raise click.UsageError("only one of DATA and SPEC can come from standard input.")
        if self.show is not None and self.plot is None:
            raise click.UsageError("--show chooses what --plot draws. Add --plot FILE.")
        inputs = [*input_files(data), *(Path(spec) for spec in specs if os.path.isfile(spec))]
        for path in map(Path, self.paths):
            may_be_images = Path(data).is_dir() and (path.is_dir() or not path.suffix)
            if not may_be_images:
                check_output(path, inputs=inputs, suffixes=(*writing.SUFFIXES, saved.SUFFIX))
        if self.plot is not None:
            check_output(self.plot, inputs=inputs, suffixes=_PLOT_SUFFIXES)
        if self.posterior is not None:
            check_output(self.posterior, inputs=inputs, suffixes=_TABLE_SUFFIXES)
        if self.factors is not None:
            _check_factors_path(Path(self.factors), inputs)
        if any(_is_workbook(path) for path in (self.factors, self.posterior) if path):
            require("openpyxl")

    def check_formats(self, dataset: Dataset) -> None:
        """Refuse a format that cannot hold this data, before the fit starts."""
        for path in self.paths:
            if not _is_for_saved_fit(path):
                writing.check_destination(path, dataset)

    def write(self, fit: Fit, cells: Callable[[], Any], dataset: Dataset, plotted: Any) -> None:
        """Write every file before saying a word, so that a closed pipe cannot lose one."""
        for path in filter(_is_for_saved_fit, self.paths):
            fit.save(path)
        arrays = [path for path in self.paths if not _is_for_saved_fit(path)]
        array = cells() if arrays else None
        for path in arrays:
            writing.write_array(path, array, dataset)
        self.draw(plotted, dataset if plotted is fit else None)

    def write_tables(self, fit: Fit, dataset: Dataset, data: str) -> None:
        """The factors and the posterior. `data` is the input, which no factor's file may replace."""
        dialect = dataset.axes.form.dialect
        if self.factors is not None and _is_workbook(self.factors):
            writing.write_tables(self.factors, factor_tables(fit), dialect)
        elif self.factors is not None:
            tables = {Path(self.factors, f"{name}.csv"): table for name, table in factor_tables(fit).items()}
            Path(self.factors).mkdir(exist_ok=True)
            for path in tables:
                check_output(path, inputs=input_files(data))
            for path, table in tables.items():
                writing.write_tables(path, {path.stem: table}, dialect)
        if self.posterior is not None:
            writing.write_tables(self.posterior, {"posterior": posterior_table(fit, dataset)}, dialect)

    def draw(self, plotted: Any, data: Dataset | None = None) -> None:
        """Save the plot, which comes last, and say what was written."""
        if self.plot is not None:
            ia.plot(plotted, data=data, show=self.show).save(self.plot)
        for path in filter(None, (*self.paths, self.factors, self.posterior, self.plot)):
            note(f"Wrote {path}.")


def _check_factors_path(path: Path, inputs: Sequence[Path]) -> None:
    if _is_workbook(path):
        check_output(path, inputs=inputs)
    elif path.is_dir():
        check_output(path / f".{os.getpid()}.tmp")
    elif path.exists() or path.suffix.lower() in (*writing.SUFFIXES, saved.SUFFIX):
        raise ArgumentError(f"--factors writes several tables, so {path} must be a folder, or end in .xlsx.")
    else:
        check_output(path)


def _is_workbook(path: str | Path) -> bool:
    return Path(path).suffix.lower() == ".xlsx"


def _is_for_saved_fit(path: str) -> bool:
    return path.lower().endswith(saved.SUFFIX)
