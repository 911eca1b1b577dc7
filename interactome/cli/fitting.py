"""What the commands that fit data share: the solver's options and the exit status."""

import click

from interactome._wording import counted
from interactome.cli.common import Command, note
from interactome.data import Dataset
from interactome.solver.margins.checks import check_cells

_NOT_CONVERGED = 1

tol_option = click.option(
    "--tol",
    type=float,
    help="The margin error to reach, relative to the total (default 1e-8). "
    "With hidden modes, the share of the KL that twenty sweeps may still gain (default 1e-4).",
)
max_iter_option = click.option(
    "--max-iter", type=int, help="The most iterations for a fit. Default: 1000, or 10000 with hidden modes."
)


def solver_options(command: Command) -> Command:
    """Add the options that `fit` and `compare` take under the same names in Python."""
    seed = click.option("--seed", type=int, default=0, metavar="N", help="Picks the starts for hidden modes.")
    starts = click.option("--starts", type=int, metavar="N", help="How many starts to try. Default: 5.")
    smoothing = click.option(
        "--smoothing",
        type=float,
        default=0.0,
        metavar="COUNT",
        help="Add so many imaginary observations, spread evenly, so that no possible cell is zero.",
    )
    return tol_option(max_iter_option(seed(starts(smoothing(command)))))


def exit_unless(converged: bool) -> None:
    if not converged:
        click.get_current_context().exit(_NOT_CONVERGED)


def note_missing(dataset: Dataset) -> int:
    """Say how many cells are missing, for a report that has no place for it, and return the number."""
    n_missing = check_cells(dataset)
    if n_missing:
        note(f"Left out {counted(n_missing, 'missing cell')}.")
    return n_missing
