"""Where the squared error lies when places miss whole days, and what moves it.

    python benchmarks/whole_days.py FOLDER

Each cell has the RMSE, then the RMSE without the one place and day that has the most error.
"""

import argparse
from functools import partial
from pathlib import Path

import baselines
import gaps
import numpy as np
from measuring import table

import interactome as ia


def ours(data, spec, **settings):
    return ia.complete(data, spec, shrinkage=0.03, **settings).filled


WAYS = {
    "`cp(32)`": partial(ours, spec="cp(32)"),
    "`cp(4)`": partial(ours, spec="cp(4)"),
    "`cp(4)`, kriged with no order": partial(ours, spec="cp(4)", method="kriging"),
    "`cp(4)` along day and time": partial(ours, spec="cp(4)", along=[2, 3]),
    "`body(1)` along day and time": partial(ours, spec="body(1)", along=[2, 3]),
    "`cp(4) (1,3)` along day and time": partial(ours, spec="cp(4) (1,3)", along=[2, 3]),
    "LRTC-TNN, θ = 0.1": partial(baselines.lrtc_tnn, theta=0.1),
}


def errors(way, case):
    hidden = case.masks[0] & ~np.isnan(case.truth)
    squares = np.where(hidden, way(np.where(case.masks[0], np.nan, case.truth)) - case.truth, 0) ** 2
    days, counts = squares.sum(axis=2), hidden.sum(axis=2)
    place, day = worst = np.unravel_index(days.argmax(), days.shape)
    rest = (days.sum() - days[worst]) / (counts.sum() - counts[worst])
    return f"{np.sqrt(days.sum() / counts.sum()):.1f}, {np.sqrt(rest):.1f} (place {place + 1}, day {day + 1})"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folder", type=Path, help="as for completion.py")
    cases = [case for case in gaps.published(parser.parse_args().folder) if "Hangzhou NM" in case.name]
    rows = [[name, *(errors(way, case) for case in cases)] for name, way in WAYS.items()]
    print(table("Whole missing days", ["", *(case.name for case in cases)], rows))


if __name__ == "__main__":
    main()
