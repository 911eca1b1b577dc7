"""`interactome suggest`: let the data choose the interactions."""

from dataclasses import asdict
from typing import Any

import click

import interactome as ia
from interactome._api import Modes
from interactome._files import check_output
from interactome.cli.common import json_option, mode_options, note, print_json
from interactome.cli.data_options import Reading, data_options, load_data
from interactome.data.files.reading import input_files
from interactome.solver.selection.suggesting import CRITERIA, Suggestion, check_choices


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
@click.option("--plot", metavar="FILE", help="Draw the suggested model and its factors (.png, .svg or .pdf).")
@json_option
@mode_options
@data_options
def command(
    data: str,
    criterion: Any,
    max_params: int | None,
    seed: int,
    plot: str | None,
    as_json: bool,
    modes: Modes | None,
    shape: tuple[int, ...] | None,
    order: int | None,
    reading: Reading,
) -> None:
    """Search step by step for the interactions that DATA needs.

    The last line is a spec that the other commands take.

    \b
      interactome suggest admissions.csv
      interactome suggest speeds.npy --max-params 2000
    """
    check_choices(criterion, max_params, seed)
    if plot is not None:
        check_output(plot, inputs=input_files(data), suffixes=(".png", ".svg", ".pdf"))
    dataset = load_data(data, [], reading, modes=modes, shape=shape, order=order)
    suggestion = ia.suggest(dataset, criterion=criterion, max_params=max_params, seed=seed)
    if plot is not None:
        ia.plot(ia.fit(dataset, suggestion.model)).save(plot)
        note(f"Wrote {plot}.")
    if as_json:
        print_json(_report(suggestion))
    else:
        click.echo(f"{suggestion.reason}\n\n{suggestion.path}\n\n{suggestion}")


def _report(suggestion: Suggestion) -> dict[str, Any]:
    return {
        "spec": str(suggestion),
        "factors": suggestion.factors,
        "n_params": suggestion.n_params,
        "criterion": suggestion.criterion,
        "reason": suggestion.reason,
        "path": [asdict(step) for step in suggestion.path],
    }
