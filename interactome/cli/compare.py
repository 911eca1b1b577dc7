"""`interactome compare`: several specs on the same data, side by side."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

import interactome as ia
from interactome.cli.common import json_option, note, print_json, read_spec_argument
from interactome.cli.data_options import (
    Outputs,
    Reading,
    data_options,
    exit_unless,
    load_data,
    note_missing,
    plot_option,
    solver_options,
)
from interactome.reports.fit import data_facts
from interactome.solver.binding import bind
from interactome.solver.cells import why_not_counts
from interactome.solver.iteration import Settings


@click.command("compare")
@click.argument("data")
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
@plot_option("error against parameters")
@json_option
@click.option(
    "--counts/--measurements",
    default=None,
    help="Whether G², p, AIC and BIC apply. Default: yes for whole numbers other than pixels.",
)
@solver_options
@data_options
def command(
    data: str,
    specs: Sequence[str],
    plot: str | None,
    as_json: bool,
    counts: bool | None,
    reading: Reading,
    **settings: Any,
) -> None:
    """Fit each SPEC to DATA and tabulate its size and its error.

    For counts, * marks the lowest AIC and BIC. The exit status is 1 if a fit did not converge.

    \b
      interactome compare admissions.csv "body(1)" "(Admit,Dept) (Gender,Dept)" "body(2)"
    """
    Settings(**settings).checked()
    outputs = Outputs(plot=plot)
    outputs.check(data, specs)
    texts = [read_spec_argument(spec) for spec in specs]
    dataset = load_data(data, texts, reading)
    comparison = ia.compare(dataset, texts, counts=counts, **settings)
    for sentence in comparison.notes[len(dataset.notes) :]:
        note(sentence)
    _, dataset = bind(dataset, texts[0])  # as it was fitted, with any other modes summed out
    n_missing = note_missing(dataset)
    if counts is None and not comparison.is_counts:
        note(f"G², p, AIC and BIC are left out, as {why_not_counts(dataset)}. --counts adds them.")
    outputs.draw(comparison)
    if as_json:
        print_json(asdict(comparison) | data_facts(dataset, n_missing))
    else:
        click.echo(comparison)
    exit_unless(all(row.converged for row in comparison))
