"""`interactome fit`: fit a spec to data, report how well it does, and write the results."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import click

import interactome as ia
from interactome._api import Modes
from interactome._files import check_output
from interactome.cli.common import json_option, mode_options, note, print_json, read_spec_argument
from interactome.cli.data_options import Reading, data_options, load_data
from interactome.cli.fit_report import report_as_json, report_as_text
from interactome.data import Dataset
from interactome.data.files import writing
from interactome.data.files.reading import input_files
from interactome.solver import saved
from interactome.solver.binding import bind
from interactome.solver.checks import MAX_ITER, check_settings
from interactome.solver.result import Fit

NOT_CONVERGED = 1
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@click.command("fit")
@click.argument("data")
@click.argument("spec")
@click.option(
    "-o",
    "--output",
    "outputs",
    multiple=True,
    metavar="FILE",
    help="Write the approximation (.npy, .npz, .mat, .csv, .tsv, .xlsx, or a new folder for images) "
    "or the saved fit (.fit). May be repeated.",
)
@click.option("--plot", metavar="FILE", help="Draw the diagrams and the factors (.png, .svg or .pdf).")
@json_option
@click.option(
    "--method", type=click.Choice(["auto", "newton"]), default="auto", help="newton is the paper's, and slow."
)
@click.option(
    "--tol",
    type=float,
    default=1e-8,
    show_default=True,
    help="The margin error to reach, relative to the total.",
)
@click.option(
    "--max-iter", type=int, default=MAX_ITER, show_default=True, help="The most iterations to take."
)
@mode_options
@data_options
def command(
    data: str,
    spec: str,
    outputs: Sequence[str],
    plot: str | None,
    as_json: bool,
    method: Literal["auto", "newton"],
    tol: float,
    max_iter: int,
    modes: Modes | None,
    shape: tuple[int, ...] | None,
    order: int | None,
    reading: Reading,
) -> None:
    """Fit SPEC to DATA and say how well it fits.

    DATA is a table (.csv, .tsv, .xlsx, or - for standard input), an array (.npy, .npz, .mat) or a
    folder of images. The exit status is 1 if the fit did not converge.

    \b
      interactome fit admissions.csv "(Admit,Dept) (Gender,Dept)" --plot fit.png
      interactome fit cube.npy "cyc(1..D)" --reshape 12,12,12,12,10,20 -o ring.fit
    """
    if data == spec == "-":
        raise click.UsageError("only one of DATA and SPEC can come from standard input.")
    check_settings(tol, max_iter)
    inputs = [*input_files(data), *([Path(spec)] if os.path.isfile(spec) else [])]
    _check_paths(outputs, plot, inputs, is_folder=Path(data).is_dir())
    text = read_spec_argument(spec)
    model, dataset = bind(load_data(data, [text], reading, modes=modes, shape=shape, order=order), text)
    for output in outputs:
        if not _is_for_saved_fit(output):
            writing.check_destination(output, dataset)

    fit = ia.fit(dataset, model, method=method, tol=tol, max_iter=max_iter)
    # Files come before the report, so that a closed pipe cannot lose them.
    written = _write(fit, dataset, outputs, plot)
    for path in written:
        note(f"Wrote {path}.")
    score = fit.score(dataset)
    if as_json:
        print_json(report_as_json(fit, score, dataset))
    else:
        click.echo(report_as_text(fit, score, dataset))
    if not fit.converged:
        click.get_current_context().exit(NOT_CONVERGED)


def _is_for_saved_fit(output: str) -> bool:
    return output.lower().endswith(saved.SUFFIX)


def _check_paths(outputs: Sequence[str], plot: str | None, inputs: list[Path], *, is_folder: bool) -> None:
    for output in outputs:
        if not (is_folder and (Path(output).is_dir() or not Path(output).suffix)):
            check_output(output, inputs=inputs, suffixes=(*writing.SUFFIXES, saved.SUFFIX))
    if plot is not None:
        check_output(plot, inputs=inputs, suffixes=_PLOT_SUFFIXES)


def _write(fit: Fit, dataset: Dataset, outputs: Sequence[str], plot: str | None) -> list[str]:
    approximation = None
    for output in sorted(outputs, key=_is_for_saved_fit, reverse=True):
        if _is_for_saved_fit(output):
            fit.save(output)
        else:
            approximation = fit.to_dense() if approximation is None else approximation
            writing.write_array(output, approximation, dataset)
    if plot is None:
        return list(outputs)
    ia.plot(fit).save(plot)
    return [*outputs, plot]
