"""EM in this checkout beside another revision of it, and a tied hidden Markov model beside hmmlearn.

python benchmarks/revisions.py OTHER [--mushrooms mushroom.csv] [--hangzhou hangzhou.npz] [--only TEXT]

OTHER is a git revision, or a folder that holds the package. Each measurement runs in a process of its own.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse
from threadpoolctl import threadpool_limits

ROOT = Path(__file__).resolve().parents[1]
STATES, SYMBOLS, SEEDS = 3, 8, 3
ROUNDS, LONGEST = (
    3,
    3,
)  # the contenders take turns, as a machine's speed drifts, unless one needs more seconds
SHORTEST = 1  # seconds; a quicker run is repeated, and its best time counts


class Case(NamedTuple):
    data: Callable[[], Any]
    spec: str
    options: dict[str, Any]
    is_a_sweep: bool = False  # time one E-step and M-step, and not a whole fit


def sparse_counts(shape: tuple[int, ...], rank: int, events: int) -> scipy.sparse.coo_array:
    """Events from a mixture of independent modes, each with a few common levels and many rare ones."""
    rng = np.random.default_rng(0)
    counts = rng.multinomial(events, rng.dirichlet(np.full(rank, 5)))
    profiles = [rng.dirichlet(np.full(size, 0.2), rank) for size in shape]
    levels = [
        np.concatenate([rng.choice(len(p), count, p=p) for p, count in zip(mode, counts, strict=True)])
        for mode in profiles
    ]
    cells = scipy.sparse.coo_array((np.ones(events), tuple(levels)), shape=shape)
    cells.sum_duplicates()
    return cells


def sequences(count: int, length: int) -> pd.DataFrame:
    """Draws from a hidden Markov model whose states persist, with a column for each step."""
    rng = np.random.default_rng(0)
    moves = (0.7 * np.eye(STATES) + 0.3 * rng.dirichlet(np.ones(STATES), STATES)).cumsum(axis=1)
    emissions = rng.dirichlet(np.full(SYMBOLS, 0.7), STATES).cumsum(axis=1)
    states, columns = rng.integers(STATES, size=count), {}
    for step in range(1, length + 1):
        columns[f"x{step}"] = pd.Categorical(
            (rng.random((count, 1)) > emissions[states]).sum(1), range(SYMBOLS)
        )
        states = (rng.random((count, 1)) > moves[states]).sum(axis=1)
    return pd.DataFrame(columns)


def markov_spec(length: int) -> str:
    return (
        f"hidden z1..z{length}={STATES}; p[x1..x{length}] = π[z1] "
        f"{{ T[z{{k+1}}|z{{k}}] for k in 1..{length - 1} }} {{ E[x{{k}}|z{{k}}] for k in 1..{length} }}"
    )


def cases(options: argparse.Namespace) -> dict[str, Case]:
    one, large = {"starts": 1}, partial(sparse_counts, (183, 24, 1140, 1717), 10, 3_350_000)
    found = {
        "3.35 million counts, one start": Case(large, "cp(10)", one),
        "200,000 counts, five starts": Case(
            partial(sparse_counts, (300, 250, 200), 10, 200_000), "cp(10)", {}
        ),
        "dense 9 × 9 × 9, five starts": Case(
            lambda: np.random.default_rng(0).gamma(4, size=(9,) * 3), "cp(4)", {}
        ),
    }
    if options.mushrooms:
        frame = partial(pd.read_csv, options.mushrooms, keep_default_na=False)
        found["mushrooms, a sweep"] = Case(frame, "tt(8)", one, is_a_sweep=True)
        found["mushrooms, five starts"] = Case(frame, "cp(8)", {})
    if options.hangzhou:
        inflow = lambda: np.nan_to_num(np.load(options.hangzhou)["data"].astype(np.float64))  # noqa: E731
        found["dense Hangzhou, one start"] = Case(inflow, "cp(10)", one)
        found["dense Hangzhou, five starts"] = Case(inflow, "cp(10)", {})
        found["dense Hangzhou, a sweep"] = Case(inflow, "tr(3)", one, is_a_sweep=True)
    return found


def timed(run: Callable[[], Any]) -> tuple[float, Any]:
    times: list[float] = []
    while sum(times) < SHORTEST:
        start, result = time.perf_counter(), run()
        times.append(time.perf_counter() - start)
    return min(times), result


def measure(case: Case) -> tuple[float, float]:
    """The time and the KL, with whichever package this process finds."""
    import interactome as ia
    from interactome.solver.binding import bind
    from interactome.solver.methods.hidden.likelihood import Likelihood, Prior

    data = case.data()
    if not case.is_a_sweep:
        seconds, fit = timed(partial(ia.fit, data, case.spec, **case.options))
        return seconds, fit.score(data).kl
    likelihood = Likelihood(*bind(data, case.spec))
    point = likelihood.uniform * np.random.default_rng(0).lognormal(0, 0.5, len(likelihood.uniform))
    with threadpool_limits(1, "blas"):  # as EM runs
        seconds, point = timed(lambda: likelihood.maximise(point, likelihood.expect(point, Prior()), Prior()))
    return seconds, likelihood.expect(point, Prior()).loss


def in_a_process(name: str, folder: Path, **variables: str) -> tuple[float, float]:
    command = [sys.executable, __file__, *sys.argv[1:], "--measure", name]
    environment = os.environ | {"PYTHONPATH": str(folder)} | variables
    return tuple(json.loads(subprocess.check_output(command, env=environment)))


def unpacked(other: str, scratch: str) -> Path:
    if Path(other, "interactome").is_dir():
        return Path(other).resolve()
    archive = subprocess.check_output(["git", "archive", other, "interactome", "grammar"], cwd=ROOT)
    subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
    return Path(scratch)


def beside_revision(name: str, case: Case, other: Path) -> list[str]:
    from measuring import duration

    contenders = [(other, {}), (ROOT, {}), (ROOT, {"OMP_NUM_THREADS": "1"})]
    rounds: list[list[tuple[float, float]]] = []
    while len(rounds) < ROUNDS and not (rounds and rounds[0][0][0] > LONGEST):
        rounds.append([in_a_process(name, folder, **variables) for folder, variables in contenders])
    (theirs, their_kl), (ours, kl), (alone, kl_alone) = map(min, zip(*rounds, strict=True))
    times = map(duration, (theirs, ours, alone))
    same = "yes" if kl == kl_alone else "no"
    return [name, f"`{case.spec}`", *times, f"**{theirs / ours:.1f}**", f"{their_kl:.6g}", f"{kl:.6g}", same]


def beside_hmmlearn(count: int, length: int) -> list[str]:
    """One start each, until its own rule stops it, with hmmlearn's quicker method and no early limit."""
    from hmmlearn.hmm import CategoricalHMM
    from measuring import best_time, duration, forget_plans

    import interactome as ia

    frame, theirs, ours = sequences(count, length), [], []
    symbols, lengths = frame.to_numpy(dtype=int).reshape(-1, 1), [length] * count
    for seed in range(SEEDS):
        peer = CategoricalHMM(STATES, n_iter=1000, random_state=seed, implementation="scaling")
        seconds, _ = best_time(partial(peer.fit, symbols, lengths), 1)
        theirs.append((seconds, peer.monitor_.iter, peer.score(symbols, lengths)))
        forget_plans()
        seconds, fit = best_time(
            partial(ia.fit, frame, markov_spec(length), value=False, starts=1, seed=seed), 1
        )
        ours.append((seconds, fit.iterations, fit.score(frame, value=False).log_likelihood))
    best, cells = max(run[2] for run in theirs + ours), []
    for seconds, steps, scores in (np.transpose(theirs), np.transpose(ours)):
        reached = f"{scores.max():,.2f} ({(scores > best - 1).sum()} of {SEEDS})"
        cells += [duration(np.median(seconds)), f"{np.median(steps):.0f}", reached]
    return [f"{count:,} of {length}", *cells, f"**{np.median(theirs, 0)[0] / np.median(ours, 0)[0]:.1f}**"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("other", help="a git revision, or a folder that holds the package")
    parser.add_argument("--mushrooms", help="the UCI table as CSV; else its rows are skipped")
    parser.add_argument("--hangzhou", help="an .npz of metro inflow; else its rows are skipped")
    parser.add_argument("--only", default="", help='only the cases whose name has this text, or "hmmlearn"')
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    if options.measure:
        print(json.dumps(measure(cases(options)[options.measure])))
        return
    from measuring import table  # which imports this checkout's own modules

    with tempfile.TemporaryDirectory() as scratch:
        other = unpacked(options.other, scratch)
        rows = [beside_revision(*pair, other) for pair in cases(options).items() if options.only in pair[0]]
    header = [
        "case",
        "spec",
        "other",
        "this",
        "on one thread",
        "times faster",
        "its KL",
        "our KL",
        "same on one",
    ]
    if rows:
        print(table(f"Beside {options.other}", header, rows))
    sizes = [size for size in ((1000, 20), (100, 200)) if options.only in "hmmlearn, {} of {}".format(*size)]
    header = [
        "sequences",
        "hmmlearn",
        "iterations",
        "best log L",
        "this",
        "sweeps",
        "best log L",
        "times faster",
    ]
    if sizes:
        print(table("A tied hidden Markov model", header, [beside_hmmlearn(*size) for size in sizes]))


if __name__ == "__main__":
    main()
