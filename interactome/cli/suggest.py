"""`interactome suggest`: let the data choose the interactions."""

from typing import Any

import click

import interactome as ia
from interactome.cli.common import json_option, print_json
from interactome.cli.data_options import Outputs, Reading, data_options, load_data, note_missing, plot_option
from interactome.reports.fit import data_facts
from interactome.reports.summary import summarise_suggestion
from interactome.selection.suggestion import CRITERIA, check_choices


@click.command("suggest")
@click.argument("data")
@click.option(
    "--criterion",
    type=click.Choice(["auto", *CRITERIA]),
    default="auto",
    help="Default: bic for whole numbers other than pixels; else budget with --max-params, held-out without.",
)
@click.option("--max-params", type=click.IntRange(min=1), metavar="N", help="The most parameters, |B|.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="Picks the held-out cells.")
@plot_option("the suggested model, its fit and its residuals")
@json_option
@data_options
def command(
    data: str,
    criterion: Any,
    max_params: int | None,
    seed: int,
    plot: str | None,
    as_json: bool,
    reading: Reading,
) -> None:
    """Search step by step for the interactions that DATA needs.

    The last line is a spec that the other commands take. Ctrl-C gives the best model so far.

    \b
      interactome suggest admissions.csv
      interactome suggest speeds.npy --max-params 2000
    """
    check_choices(criterion, max_params, seed)
    outputs = Outputs(plot=plot)
    outputs.check(data)
    dataset = load_data(data, [], reading)
    n_missing = note_missing(dataset)
    suggestion = ia.suggest(dataset, criterion=criterion, max_params=max_params, seed=seed)
    if plot is not None:
        outputs.draw(ia.fit(dataset, suggestion.model), dataset)
    if as_json:
        print_json(summarise_suggestion(suggestion) | data_facts(dataset, n_missing))
    else:
        click.echo(f"{suggestion.reason}\n\n{suggestion.path}\n\n{suggestion}")
    if suggestion.interrupted:
        raise click.Abort
