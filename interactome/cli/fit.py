"""`interactome fit`: fit a spec to data, report how well it does, and write the results."""

from collections.abc import Sequence
from typing import Any, Literal

import click

import interactome as ia
from interactome.cli.common import json_option, note, print_json, read_spec_argument
from interactome.cli.data_options import (
    Outputs,
    Reading,
    data_options,
    exit_unless,
    load_data,
    output_option,
    plot_option,
    solver_options,
)
from interactome.reports.fit import report_as_json, report_as_text
from interactome.solver.binding import bind
from interactome.solver.iteration import Settings


@click.command("fit")
@click.argument("data")
@click.argument("spec")
@output_option("the approximation")
@click.option(
    "--factors",
    metavar="FOLDER|FILE.xlsx",
    help="Write each factor as a labelled table: a CSV file, or a sheet.",
)
@click.option(
    "--posterior",
    metavar="FILE",
    help="Write the rows with the probability of each hidden level (.csv, .tsv, .xlsx).",
)
@plot_option("the model, the fit and its residuals")
@click.option(
    "--show",
    type=click.Choice(["margins", "factors", "energies", "profiles"]),
    help="For --plot. Default: margins for counts, factors for measurements, profiles for hidden modes.",
)
@json_option
@click.option(
    "--method", type=click.Choice(["auto", "newton"]), default="auto", help="newton is the paper's, and slow."
)
@solver_options
@data_options
def command(
    data: str,
    spec: str,
    paths: Sequence[str],
    factors: str | None,
    posterior: str | None,
    plot: str | None,
    show: str | None,
    as_json: bool,
    method: Literal["auto", "newton"],
    reading: Reading,
    **settings: Any,
) -> None:
    """Fit SPEC to DATA and say how well it fits.

    DATA is a table (.csv, .tsv, .xlsx, .parquet, .tns, or - for standard input), an array (.npy, .npz,
    .mat) or a folder of images. The exit status is 1 if the fit did not converge.

    \b
      interactome fit admissions.csv "(Admit,Dept) (Gender,Dept)" --plot fit.png
      interactome fit cube.npy "cyc(1..D)" --reshape 12,12,12,12,10,20 -o ring.fit
    """
    Settings(**settings).checked()
    outputs = Outputs(paths, plot, show, factors, posterior)
    outputs.check(data, [spec])
    text = read_spec_argument(spec)
    loaded = load_data(data, [text], reading)
    model, dataset = bind(loaded, text)
    outputs.check_formats(dataset)
    if posterior is not None and not model.hidden:
        raise click.UsageError(
            "this spec has no hidden mode for --posterior to write. Fit one such as cp(3)."
        )
    if show is not None:
        from interactome.plots.fit import check_show

        check_show(show, model)

    fit = ia.fit(dataset, model, method=method, **settings)
    for sentence in fit.notes[len(loaded.notes) :]:
        note(sentence)
    outputs.write_tables(fit, dataset, data)
    outputs.write(fit, fit.to_dense, dataset, plotted=fit)
    score = fit.score(dataset)
    if as_json:
        print_json(report_as_json(fit, score, dataset))
    else:
        click.echo(report_as_text(fit, score, dataset))
    exit_unless(fit.converged)
