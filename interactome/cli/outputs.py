"""The files that a command on data writes: checked before the work, written before the report."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

import interactome as ia
from interactome._util.errors import ArgumentError, require
from interactome._util.files import check_output
from interactome.cli.common import note
from interactome.data import Dataset
from interactome.data.files import writing
from interactome.data.files.reading import input_files
from interactome.reports.sheets import factor_tables, posterior_table
from interactome.solver.results import saved
from interactome.solver.results.fit import Fit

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
