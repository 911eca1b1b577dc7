"""`interactome compare`: several specs on the same data, side by side."""

from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path

import click

import interactome as ia
from interactome._api import Modes
from interactome._files import check_output
from interactome.cli.common import json_option, mode_options, note, print_json, read_spec_argument
from interactome.cli.data_options import Reading, data_options, load_data
from interactome.cli.fit import NOT_CONVERGED
from interactome.data.files.reading import input_files
from interactome.solver.checks import MAX_ITER, check_settings
from interactome.solver.selection.counts import why_not_counts


@click.command("compare")
@click.argument("data")
@click.argument("specs", nargs=-1, required=True, metavar="SPEC...")
@click.option("--plot", metavar="FILE", help="Draw error against parameters (.png, .svg or .pdf).")
@json_option
@click.option(
    "--counts/--measurements",
    default=None,
    help="Whether G², p, AIC and BIC apply. Default: yes for whole numbers other than pixels.",
)
@click.option("--tol", type=float, default=1e-8, show_default=True, help="The margin error to reach.")
@click.option("--max-iter", type=int, default=MAX_ITER, show_default=True, help="The most iterations a fit.")
@mode_options
@data_options
def command(
    data: str,
    specs: Sequence[str],
    plot: str | None,
    as_json: bool,
    counts: bool | None,
    tol: float,
    max_iter: int,
    modes: Modes | None,
    shape: tuple[int, ...] | None,
    order: int | None,
    reading: Reading,
) -> None:
    """Fit each SPEC to DATA and tabulate its size and its error.

    For counts, * marks the lowest AIC and BIC. The exit status is 1 if a fit did not converge.

    \b
      interactome compare admissions.csv "body(1)" "(Admit,Dept) (Gender,Dept)" "body(2)"
    """
    if [data, *specs].count("-") > 1:
        raise click.UsageError("only one of DATA and the SPECs can come from standard input.")
    check_settings(tol, max_iter)
    texts = [read_spec_argument(spec) for spec in specs]
    if plot is not None:
        check_output(plot, inputs=[*input_files(data), *map(Path, specs)], suffixes=(".png", ".svg", ".pdf"))
    dataset = load_data(data, texts, reading, modes=modes, shape=shape, order=order)
    comparison = ia.compare(dataset, texts, counts=counts, tol=tol, max_iter=max_iter)
    if counts is None and not comparison.is_counts:
        note(f"G², p, AIC and BIC are left out, as {why_not_counts(dataset)}. --counts adds them.")
    if plot is not None:
        ia.plot(comparison).save(plot)
        note(f"Wrote {plot}.")
    if as_json:
        print_json(asdict(comparison))
    else:
        click.echo(comparison)
    if not all(row.converged for row in comparison):
        click.get_current_context().exit(NOT_CONVERGED)
