"""What the commands that fit data share: the solver's options and the exit status."""

import click

from interactome._wording import counted
from interactome.cli.common import note
from interactome.data import Dataset
from interactome.solver.margins.checks import check_cells
from interactome.solver.stopping import MAX_ITER

_NOT_CONVERGED = 1

tol_option = click.option(
    "--tol",
    type=float,
    default=1e-8,
    show_default=True,
    help="The margin error to reach, relative to the total.",
)
max_iter_option = click.option(
    "--max-iter", type=int, default=MAX_ITER, show_default=True, help="The most iterations for a fit."
)


def exit_unless(converged: bool) -> None:
    if not converged:
        click.get_current_context().exit(_NOT_CONVERGED)


def note_missing(dataset: Dataset) -> int:
    """Say how many cells are missing, for a report that has no place for it, and return the number."""
    n_missing = check_cells(dataset)
    if n_missing:
        note(f"Left out {counted(n_missing, 'missing cell')}.")
    return n_missing
