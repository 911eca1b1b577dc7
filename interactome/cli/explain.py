"""`interactome explain`."""

import click

from interactome.api.sources import as_model
from interactome.cli.common import json_option, print_json, read_saved_fit, read_spec_argument
from interactome.cli.data_options import Reading, data_options, load_data
from interactome.reports.summary import lecture, summarise, summarise_fit
from interactome.solver.binding import line_up


@click.command("explain")
@click.argument("spec")
@click.option("--data", metavar="FILE", help="Take the modes and their sizes from this data.")
@json_option
@data_options
def command(spec: str, data: str | None, as_json: bool, reading: Reading) -> None:
    """Say what SPEC, or a saved fit, means.

    It gives the modes, hidden ones too, the terms, formula, |B|, independences, network and solver plan.
    """
    if data == spec == "-":
        raise click.UsageError("only one of --data and SPEC can come from standard input.")
    fit = read_saved_fit(spec)
    text = read_spec_argument(spec) if fit is None else str(fit.model)
    if data is not None:
        model, _ = line_up(load_data(data, [text], reading), text)
    else:
        model = as_model(
            text, modes=reading.modes, shape=reading.reshape or reading.shape, order=reading.order
        )
    summary = summarise(model) | ({} if fit is None else {"fit": summarise_fit(fit)})
    if as_json:
        print_json(summary)
    else:
        click.echo(lecture(model, summary))
