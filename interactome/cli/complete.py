"""`interactome complete`: fill the missing cells of data and say how many there were."""

from collections.abc import Sequence
from typing import Any, get_args

import click

import interactome as ia
from interactome.cli.common import json_option, print_json, read_spec_argument
from interactome.cli.data_options import (
    Outputs,
    Reading,
    data_options,
    exit_unless,
    load_data,
    output_option,
    plot_option,
)
from interactome.completion.filling import ANY_SPEC, Method
from interactome.reports.completion import report_as_json, report_as_text
from interactome.solver.binding import bind


@click.command("complete")
@click.argument("data")
@click.argument("spec", required=False)
@output_option("the completed data")
@plot_option("the gaps and what was filled in")
@json_option
@click.option(
    "--along",
    multiple=True,
    metavar="MODE",
    help="A mode whose neighbouring levels are close, such as time. Repeat it, or list several with commas.",
)
@click.option(
    "--method",
    type=click.Choice(get_args(Method)),
    default="auto",
    help="kriging corrects the fit by nearby and similar cells, as --along does. em is the paper's LBTC. "
    "The scaled ones divide levels of very different sizes by their own, even with a given --shrinkage.",
)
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
    help="Picks the cells to hold out, and the starts.",
)
@click.option(
    "--starts", type=int, metavar="N", help="How many fits with hidden modes to average. Default: 5."
)
@click.option(
    "--tol", type=float, help="The error to reach. Default: 1e-8; 0.01 with hidden modes; 1e-5 for em."
)
@click.option("--max-iter", type=int, help="The most iterations for a fit. Default: 1000.")
@data_options
def command(
    data: str,
    spec: str | None,
    paths: Sequence[str],
    plot: str | None,
    as_json: bool,
    along: Sequence[str],
    reading: Reading,
    **settings: Any,
) -> None:
    """Fill the missing cells of DATA from the others.

    Without SPEC, the model is chosen by holding out observed cells, and the report gives the error to expect.
    A cell is missing if it is NaN, empty or NA, or if a table has no row for it. The observed cells are
    written back unchanged. The exit status is 1 if the fit did not converge.

    \b
      interactome complete speeds.csv -o filled.csv --plot gaps.png
      interactome complete speeds.csv "cp(4)" --along hour -o filled.csv
    """
    outputs = Outputs(paths, plot)
    outputs.check(data, [] if spec is None else [spec])
    if not (paths or plot or as_json):
        raise click.UsageError("give -o FILE for the completed data, or --plot FILE or --json for a look.")
    text = ANY_SPEC if spec is None else read_spec_argument(spec)
    loaded = load_data(data, [text], reading, absent="missing")
    model, dataset = bind(loaded, text)
    outputs.check_formats(dataset)

    ordered = _modes(along, model.modes) or None
    done = ia.complete(dataset, None if spec is None else model, along=ordered, **settings)
    outputs.write(done.fit, lambda: done.arrays.filled, dataset, plotted=done)
    if as_json:
        print_json(report_as_json(done, dataset))
    else:
        has_shrinkage = settings["shrinkage"] is not None
        click.echo(report_as_text(done, dataset, has_spec=spec is not None, has_shrinkage=has_shrinkage))
    exit_unless(done.fit.converged)


def _modes(along: Sequence[str], names: Sequence[str]) -> list[str | int]:
    """A mode's name is taken whole, even if it has a comma or is a number."""
    words = [
        word for text in along for word in ([text] if text in names else map(str.strip, text.split(",")))
    ]
    return [int(word) if word.isdecimal() and word not in names else word for word in words]
