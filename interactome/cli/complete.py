"""`interactome complete`: fill the missing cells of data and say how many there were."""

from pathlib import Path
from typing import Any, Literal

import click

import interactome as ia
from interactome._api import Modes
from interactome._files import check_output
from interactome.cli.common import json_option, mode_options, note, print_json, read_spec_argument
from interactome.cli.data_options import Reading, data_options, load_data
from interactome.cli.fit import NOT_CONVERGED
from interactome.data.files import writing
from interactome.data.files.reading import input_files
from interactome.data.wording import counted, shape_text
from interactome.model.text import items_text
from interactome.solver.binding import bind
from interactome.solver.checks import MAX_ITER
from interactome.solver.completion import Completion


@click.command("complete")
@click.argument("data")
@click.argument("spec")
@click.option(
    "-o", "--output", metavar="FILE", help="Write the completed data (.npy, .npz, .mat, .csv, .tsv, .xlsx)."
)
@click.option("--plot", metavar="FILE", help="Draw the gaps and what was filled in (.png, .svg or .pdf).")
@json_option
@click.option("--method", type=click.Choice(["auto", "em"]), default="auto", help="em is the paper's LBTC.")
@click.option(
    "--shrinkage",
    type=float,
    help="How much to shrink the interactions; 0 is off. Default: chosen from the data.",
)
@click.option("--seed", type=int, default=0, help="Picks the cells to hold out, or the start of em.")
@click.option("--tol", type=float, help="The error to reach. Default: 1e-8, or 1e-5 for em.")
@click.option(
    "--max-iter", type=int, default=MAX_ITER, show_default=True, help="The most iterations to take."
)
@mode_options
@data_options
def command(
    data: str,
    spec: str,
    output: str | None,
    plot: str | None,
    as_json: bool,
    method: Literal["auto", "em"],
    modes: Modes | None,
    shape: tuple[int, ...] | None,
    order: int | None,
    reading: Reading,
    **settings: Any,
) -> None:
    """Fill the missing cells of DATA by fitting SPEC to the others.

    A cell is missing if it is NaN, empty or NA, or if a table has no row for it. The observed cells are
    written back unchanged. The exit status is 1 if the fit did not converge.

    \b
      interactome complete speeds.csv "(day,hour) (hour,lane)" -o filled.csv --plot gaps.png
    """
    if data == spec == "-":
        raise click.UsageError("only one of DATA and SPEC can come from standard input.")
    if output is None and plot is None and not as_json:
        raise click.UsageError("give -o FILE for the completed data, or --plot FILE or --json for a look.")
    text, inputs = read_spec_argument(spec), [*input_files(data), Path(spec)]
    if plot is not None:
        check_output(plot, inputs=inputs, suffixes=(".png", ".svg", ".pdf"))
    loaded = load_data(data, [text], reading, modes=modes, shape=shape, order=order, absent="missing")
    model, dataset = bind(loaded, text)
    if output is not None:
        writing.check_destination(output, dataset, inputs=inputs)

    done = ia.complete(dataset, model, method=method, **settings)
    # Files come before the report, so that a closed pipe cannot lose them.
    if output is not None:
        writing.write_array(output, done._filled, dataset)
        note(f"Wrote {output}.")
    if plot is not None:
        ia.plot(done).save(plot)
        note(f"Wrote {plot}.")
    facts = _facts(done, method)
    if as_json:
        print_json(facts)
    else:
        click.echo(_report(facts, items_text(model), is_chosen=settings["shrinkage"] is None))
    if not done.fit.converged:
        click.get_current_context().exit(NOT_CONVERGED)


def _facts(done: Completion, method: str) -> dict[str, Any]:
    return {
        "n_cells": done._filled.size,
        "n_missing": done.fit.n_missing,
        "n_filled": done.fit.n_missing,
        "n_undetermined": int(done._undetermined.sum()),
        "method": method,
        "shrinkage": done.shrinkage,
        "converged": done.fit.converged,
        "iterations": done.fit.iterations,
        "spec": str(done.fit.model),
        "modes": done.fit.dims,
        "shape": done._filled.shape,
    }


def _report(facts: dict[str, Any], spec: str, *, is_chosen: bool) -> str:
    missing, undetermined = facts["n_missing"], facts["n_undetermined"]
    is_em = facts["method"] == "em"
    rows = {"Data": f"{shape_text(facts['shape'])} = {counted(facts['n_cells'], 'cell')}", "Model": spec}
    if not missing:
        rows["Missing"] = "0 cells, so there was nothing to fill"
    else:
        rows["Missing"] = f"{counted(missing, 'cell')} ({100 * missing / facts['n_cells']:.3g} %)"
        rows["Filled"] = counted(missing, "cell")
        rows["Undetermined"] = counted(undetermined, "cell")
        if undetermined:
            source = "the random start" if is_em else "lower-order terms"
            rows["Undetermined"] += f", which the observations do not settle; filled from {source}"
        origin = " (chosen from the observed cells)" if is_chosen else ""
        rows["Method"] = "em" if is_em else f"direct, with shrinkage {facts['shrinkage']:g}{origin}"
    steps = counted(facts["iterations"], "iteration")
    rows["Fit"] = f"converged in {steps}" if facts["converged"] else f"NOT converged after {steps}"
    return "\n".join(f"{name:<12}  {text}" for name, text in rows.items())
