"""`interactome complete`: fill the missing cells of data and say how many there were."""

from collections.abc import Sequence
from typing import Any, Literal

import click

import interactome as ia
from interactome.cli.common import json_option, print_json, read_spec_argument
from interactome.cli.data_options import Reading, data_options, load_data
from interactome.cli.fitting import exit_unless, max_iter_option
from interactome.cli.outputs import Outputs, output_option, plot_option
from interactome.reports.completion import report_as_json, report_as_text
from interactome.solver.binding import bind


@click.command("complete")
@click.argument("data")
@click.argument("spec")
@output_option("the completed data")
@plot_option("the gaps and what was filled in")
@json_option
@click.option("--method", type=click.Choice(["auto", "em"]), default="auto", help="em is the paper's LBTC.")
@click.option(
    "--shrinkage",
    type=float,
    help="How much to shrink the interactions; 0 is off. Default: chosen from the data.",
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Picks the cells to hold out, or the start of em.",
)
@click.option("--tol", type=float, help="The error to reach. Default: 1e-8, or 1e-5 for em.")
@max_iter_option
@data_options
def command(
    data: str,
    spec: str,
    paths: Sequence[str],
    plot: str | None,
    as_json: bool,
    method: Literal["auto", "em"],
    reading: Reading,
    **settings: Any,
) -> None:
    """Fill the missing cells of DATA by fitting SPEC to the others.

    A cell is missing if it is NaN, empty or NA, or if a table has no row for it. The observed cells are
    written back unchanged. The exit status is 1 if the fit did not converge.

    \b
      interactome complete speeds.csv "(day,hour) (hour,lane)" -o filled.csv --plot gaps.png
    """
    outputs = Outputs(paths, plot)
    outputs.check(data, [spec])
    if not (paths or plot or as_json):
        raise click.UsageError("give -o FILE for the completed data, or --plot FILE or --json for a look.")
    text = read_spec_argument(spec)
    loaded = load_data(data, [text], reading, absent="missing")
    model, dataset = bind(loaded, text)
    outputs.check_formats(dataset)

    done = ia.complete(dataset, model, method=method, **settings)
    outputs.write(done.fit, lambda: done.arrays.filled, dataset, plotted=done)
    if as_json:
        print_json(report_as_json(done, dataset, method))
    else:
        click.echo(report_as_text(done, dataset, method, is_chosen=settings["shrinkage"] is None))
    exit_unless(done.fit.converged)
