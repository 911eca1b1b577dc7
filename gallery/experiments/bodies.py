"""body(m) against Tucker decompositions and trains on lane speeds, as in the paper's supplement."""

import json
from pathlib import Path

import numpy as np
from figures import HERE, options, save
from matplotlib.figure import Figure
from starts import MANY_BODY, add_legend, draw_panel, low_rank, many_body, name_specs, report, write

# The second set is the supplement's, for 28 × 24 × 12 × 4.
RANKS = {
    "equal ranks": {"tt": "1 2 3 4 6 8 12 16", "tucker": "1 2 3 4 6 8 10"},
    "ranks that suit the shape": {
        "tt": "1,1,1 1,2,1 1,2,2 2,2,2 4,2,2 6,2,2 6,3,2 8,3,2 10,3,2 10,4,2 15,4,2 20,5,2 20,8,2 "
        "30,10,2 30,15,8",
        "tucker": "1,1,1,1 6,2,2,1 6,5,2,1 8,5,4,2 10,7,4,2 12,9,4,2 16,12,6,2 18,15,8,2 20,18,11,3",
    },
}
STARTS = 10


def run(data, family, ranks, quick):
    budget = (ranks.split()[:3], 2, 20) if quick else (ranks.split(), STARTS, None)
    points = low_rank(data, family, *budget)
    report(family, points)
    return points


def draw(results):
    figure = Figure(figsize=(10, 6.8), layout="constrained")
    grid = figure.subplots(2, 2, sharex=True, sharey="row")
    for letter, (errors, divergences), (title, found) in zip("ab", grid.T, results.items(), strict=True):
        draw_panel(errors, found, "error")
        draw_panel(divergences, found, "kl")
        name_specs(errors, found[MANY_BODY])
        errors.set_title(f"({letter})  {title}", pad=22)
        divergences.set_xlabel("parameters")
    grid[0, 0].set_ylabel("relative error")
    grid[1, 0].set_ylabel("KL divergence")
    figure.align_ylabels()
    add_legend(figure, grid[0, 0], results)
    return figure


def main():
    parser = options(__doc__, slow=True)
    parser.add_argument("data", nargs="?", type=Path, help=".npz whose `data` is day × hour × minute × lane")
    arguments = parser.parse_args()
    if arguments.redraw == bool(arguments.data):
        parser.error("give either a file of speeds or --redraw")
    if arguments.redraw:
        results = json.loads((HERE / "bodies.json").read_text())
    else:
        data = np.load(arguments.data)["data"]
        bodies = many_body(data)
        report(MANY_BODY, bodies)
        results = {
            title: {MANY_BODY: bodies}
            | {name: run(data, name, ranks, arguments.quick) for name, ranks in sets.items()}
            for title, sets in RANKS.items()
        }
        write(results, arguments.out / "bodies.json")
    save(draw(results), arguments.out / "bodies.png", quick=arguments.quick)


if __name__ == "__main__":
    main()
