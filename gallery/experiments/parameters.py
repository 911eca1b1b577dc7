"""Error and time against the number of parameters, beside rings, trains and Tucker decompositions."""

import json
import time

import numpy as np
from figures import GREY, HERE, options, save
from matplotlib.figure import Figure
from starts import (
    MANY_BODY,
    STYLES,
    add_legend,
    draw_panel,
    low_rank,
    many_body,
    name_specs,
    report,
    rounded,
    write,
)
from tensorly.datasets import load_indian_pines

import baselines  # isort: skip (figures puts it on the path)

# Each method with its ranks, its starts and its most sweeps.
LOW_RANK = {"tr": ([2, 3, 4, 6], 3, 300), "tt": ([2, 3, 4, 6, 8], 3, 300), "tucker": ([2, 3, 4], 3, 300)}
BASELINES = {
    "non-negative ring": (baselines.nonnegative_ring, [1, 2, 3, 4, 6, 8], 5, 100),
    "non-negative Tucker": (baselines.nonnegative_tucker, [1, 2, 3, 4, 5], 5, 50),
    "ring ALS (signed)": (baselines.ring_als, [1, 2, 3, 4, 6], 5, 20),
}
METHODS = [MANY_BODY, *LOW_RANK, *BASELINES]
BASELINE_STYLES = {
    name: {"color": GREY, "marker": marker, "linestyle": line, "markersize": 3.5, "zorder": 1.6}
    for name, marker, line in zip(BASELINES, "s^x", ["--", "-.", ":"], strict=True)
}


def tensors(quick):
    """A ring of uniform random cores, as in the paper, and a hyperspectral cube reshaped into six modes."""
    size, rank = (5, 3) if quick else (16, 8)
    ring = baselines.ring_to_dense(np.random.default_rng(2023).random((5, rank, size, rank)))
    shape = (4, 3, 4, 3, 4, 5) if quick else (12, 12, 12, 12, 10, 20)
    cube = load_indian_pines().tensor[: shape[0] * shape[1], : shape[2] * shape[3], : shape[4] * shape[5]]
    pines = np.ascontiguousarray(cube, dtype=float).reshape(shape)
    return {
        f"synthetic ring of rank {rank}, {size}$^5$": ring,
        f"Pines, {' × '.join(map(str, shape))}": pines,
    }


def measure_baseline(data, method, rank, starts, max_iter):
    """The least relative error among the starts, and their CPU time together."""
    errors, seconds = [], 0.0
    for seed in range(starts):
        before = time.process_time()
        found = method(data, rank=rank, max_iter=max_iter, seed=seed)
        seconds += time.process_time() - before
        errors.append(np.linalg.norm(found.dense - data) / np.linalg.norm(data))
    return {
        "label": f"rank {rank}",
        "parameters": found.n_params,
        "error": rounded(min(errors)),
        "seconds": rounded(seconds),
    }


def run(name, data, quick):
    if name == MANY_BODY:
        return many_body(data)
    ranks, starts, sweeps = (LOW_RANK | BASELINES)[name][-3:]
    if quick:
        ranks, starts, sweeps = ranks[:2], 2, 3
    if name in LOW_RANK:
        return low_rank(data, name, ranks, starts, sweeps)
    return [measure_baseline(data, BASELINES[name][0], rank, starts, sweeps) for rank in ranks]


def draw(results):
    quantities = {"error": "relative error", "kl": "KL divergence", "seconds": "CPU seconds (all starts)"}
    figure = Figure(figsize=(10, 9.6), layout="constrained")
    grid = figure.subplots(3, 2, sharex="col", height_ratios=[1.45, 1.1, 0.9])
    for letter, column, (title, found) in zip("ab", grid.T, results.items(), strict=True):
        for ax, quantity in zip(column, quantities, strict=True):
            draw_panel(ax, found, quantity, STYLES | BASELINE_STYLES)
        name_specs(column[0], found[MANY_BODY])
        column[0].set_title(f"({letter})  {title}", pad=22)
        column[-1].set_xlabel("parameters")
    for ax, label in zip(grid[:, 0], quantities.values(), strict=True):
        ax.set_ylabel(label)
    figure.align_ylabels()
    add_legend(figure, grid[0, 0], results)
    return figure


def main():
    parser = options(__doc__, slow=True)
    parser.add_argument(
        "--only", nargs="+", choices=METHODS, metavar="METHOD", help="run these, and keep the other results"
    )
    arguments = parser.parse_args()
    keeps = arguments.redraw or arguments.only
    if keeps and arguments.quick:
        parser.error("--redraw and --only are for the full run")
    results = json.loads((HERE / "parameters.json").read_text()) if keeps else {}
    to_fit = {} if arguments.redraw else tensors(arguments.quick)
    for title, data in to_fit.items():
        print(title.replace("$", ""))
        found = results.setdefault(title, {})
        for name in arguments.only or METHODS:
            found[name] = run(name, data, arguments.quick)
            report(name, found[name])
            write(results, arguments.out / "parameters.json")  # so that a run cut short keeps its results
    save(draw(results), arguments.out / "parameters.png", quick=arguments.quick)


if __name__ == "__main__":
    main()
