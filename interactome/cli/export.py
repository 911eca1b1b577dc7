"""`interactome export`."""

import click

from interactome._util.files import atomic_write, check_output
from interactome.api.sources import Modes, as_model, export
from interactome.cli.common import mode_options, print_document, read_saved_fit, read_spec_argument
from interactome.model.notations import NOTATIONS


@click.command("export")
@click.argument("spec")
@click.option(
    "--to", required=True, type=click.Choice(list(NOTATIONS), case_sensitive=False), help="The notation."
)
@click.option(
    "-o", "--output", metavar="FILE", help="Write here. The basis is CSV, or an array in a .npy file."
)
@mode_options
def command(
    spec: str,
    to: str,
    output: str | None,
    modes: Modes | None,
    shape: tuple[int, ...] | None,
    order: int | None,
) -> None:
    """Write a spec in another tool's notation."""
    as_array = output is not None and check_output(output, inputs=[spec]).suffix.lower() == ".npy"
    if as_array and to != "basis":
        raise click.UsageError(
            f"--to {to} is text, and only the basis goes in a .npy file. Use another name."
        )
    fit = read_saved_fit(spec)
    model = as_model(fit or read_spec_argument(spec), modes=modes, shape=shape, order=order)
    source = fit if fit and fit.model == model else model  # a fit also knows the order of its data's axes
    if output is None:
        print_document(str(export(source, to)))
        return
    with atomic_write(output) as stream:
        if as_array:
            import numpy as np

            np.save(stream, model.basis())
        else:
            stream.write(f"{export(source, to)}\n".encode())
