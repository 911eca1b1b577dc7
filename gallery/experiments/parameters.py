"""Error and time against the number of parameters, beside ring and Tucker decompositions."""

import json
import time
from functools import partial

import numpy as np
from figures import BLUE, GREEN, HERE, ORANGE, PURPLE, options, save
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from tensorly.datasets import load_indian_pines

import interactome as ia

import baselines  # isort: skip (figures puts it on the path)

OURS = "many-body approximation"
SPECS = {"body(1)": "body(1)", "cyc": "cyc(1..D)", "body(2)": "body(2)", "body(3)": "body(3)"}
# Each baseline with its ranks and its most sweeps.
BASELINES = {
    "non-negative ring": (baselines.nonnegative_ring, [1, 2, 3, 4, 6, 8], 100),
    "non-negative Tucker": (baselines.nonnegative_tucker, [1, 2, 3, 4, 5], 50),
    "ring ALS (signed)": (baselines.ring_als, [1, 2, 3, 4, 6], 20),
}
STYLES = {
    "non-negative ring": {"color": ORANGE, "marker": "s"},
    "non-negative Tucker": {"color": GREEN, "marker": "^"},
    "ring ALS (signed)": {"color": PURPLE, "marker": "D", "linestyle": "--"},
    OURS: {"color": BLUE, "marker": "o", "markersize": 7, "linewidth": 1.8},
}
STARTS = 5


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


def many_body(data, spec):
    fit = ia.fit(data, spec)
    return baselines.Approximation(fit.to_dense(), fit.model.n_params)


def measure(label, data, starts):
    """The least relative error among the starts, and their CPU time together."""
    errors, seconds = [], 0.0
    for approximate in starts:
        before = time.process_time()
        found = approximate(data)
        seconds += time.process_time() - before
        errors.append(np.linalg.norm(found.dense - data) / np.linalg.norm(data))
    error, seconds = (float(f"{number:.4g}") for number in (min(errors), seconds))
    return {"label": label, "parameters": found.n_params, "error": error, "seconds": seconds}


def compare(data, quick):
    many_body(data, "cyc(1..D)")  # so that no timing includes an import
    results = {OURS: [measure(name, data, [partial(many_body, spec=spec)]) for name, spec in SPECS.items()]}
    for name, (method, ranks, sweeps) in BASELINES.items():
        ranks, sweeps, seeds = (ranks[:2], 3, range(2)) if quick else (ranks, sweeps, range(STARTS))
        results[name] = [
            measure(
                f"rank {rank}", data, [partial(method, rank=rank, max_iter=sweeps, seed=s) for s in seeds]
            )
            for rank in ranks
        ]
    return results


def draw_panel(ax, results, quantity):
    for name, style in STYLES.items():
        points = [(point["parameters"], point[quantity]) for point in results[name]]
        ax.loglog(*zip(*points, strict=True), label=name, **{"markersize": 4.5, "linewidth": 1, **style})
    for point in results[OURS]:
        ax.axvline(point["parameters"], color=BLUE, linewidth=0.6, linestyle=":", zorder=0)
    ax.margins(x=0.1, y=0.08)
    ax.grid(axis="y", color="#e8e8e8")
    low, high = ax.get_ylim()
    steps = (1,) if quantity == "seconds" else (1, 2, 5) if high > 10 * low else (1, 1.5, 2, 3, 5, 8)
    ax.yaxis.set_major_locator(LogLocator(subs=steps))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def name_specs(ax, points):
    """Above the dotted lines; cyc stands to the left, for it lies close to body(2)."""
    for point in points:
        side = "right" if point["label"] == "cyc" else "center"
        ax.text(
            point["parameters"],
            1.01,
            point["label"],
            color=BLUE,
            ha=side,
            va="bottom",
            transform=ax.get_xaxis_transform(),
        )


def draw(results):
    figure = Figure(figsize=(10, 6.8), layout="constrained")
    grid = figure.subplots(2, 2, sharex="col", height_ratios=[1.35, 1])
    for letter, (errors, times), (title, found) in zip("ab", grid.T, results.items(), strict=True):
        draw_panel(errors, found, "error")
        draw_panel(times, found, "seconds")
        name_specs(errors, found[OURS])
        errors.set_title(f"({letter})  {title}", pad=22)
        times.set_xlabel("parameters")
    grid[0, 0].set_ylabel("relative error (best start)")
    grid[1, 0].set_ylabel("CPU seconds (all starts)")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def main():
    arguments = options(__doc__, slow=True).parse_args()
    if arguments.redraw:
        results = json.loads((HERE / "parameters.json").read_text())
    else:
        results = {title: compare(data, arguments.quick) for title, data in tensors(arguments.quick).items()}
    for title, found in results.items():
        print(title.replace("$", ""))
        for method, points in found.items():
            for point in points:
                print(f"  {method:24}", "{label:8} {parameters:7,}  {error:<9} {seconds} s".format(**point))
    save(draw(results), arguments.out / "parameters.png", quick=arguments.quick)
    (arguments.out / "parameters.json").write_text(json.dumps(results, indent=1) + "\n")


if __name__ == "__main__":
    main()
