"""Fits with hidden modes beside pyttb, scikit-learn and StepMix: the time to reach the peer's KL.

python benchmarks/hidden.py [--hangzhou hangzhou.npz] [--mushrooms mushroom.csv] [--seeds 3]
"""

import argparse
import io
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import redirect_stdout
from functools import partial
from itertools import product
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse
from measuring import best_time, duration, forget_plans, table
from revisions import sparse_counts

import interactome as ia

# pyttb seldom meets its own tolerance here. The short run keeps a long crawl from flattering us.
PEER_SECONDS = (3, 30)
MOST_SWEEPS = 3000


class Race(NamedTuple):
    name: str
    data: Any
    spec: str
    peers: dict[str, Callable[[int], tuple[float, float]]]  # from a seed, the peer's time and KL


def kl(counts: np.ndarray, fitted: np.ndarray, fitted_total: float) -> float:
    """From the positive cells, and the approximation's values there."""
    shares = counts / counts.sum()
    with np.errstate(divide="ignore"):
        return float(shares @ np.log(shares * fitted_total / fitted))


def cp_apr(data: Any, rank: int, algorithm: str, cap: int, seed: int) -> tuple[float, float]:
    import pyttb

    cells = scipy.sparse.coo_array(data)
    if scipy.sparse.issparse(data):
        tensor = pyttb.sptensor(np.array(cells.coords).T, cells.data[:, None], data.shape)
    else:
        tensor = pyttb.tensor(data)
    np.random.seed(seed)
    options = {"algorithm": algorithm, "stoptime": cap, "printitn": 0}
    with redirect_stdout(io.StringIO()):
        seconds, (model, _, _) = best_time(partial(pyttb.cp_apr, tensor, rank, **options), 1)
    factors = model.factor_matrices
    fitted = math.prod(f[levels] for f, levels in zip(factors, cells.coords, strict=True)) @ model.weights
    return seconds, kl(cells.data, fitted, math.prod(f.sum(axis=0) for f in factors) @ model.weights)


def nmf(matrix: np.ndarray, rank: int, tol: float, seed: int) -> tuple[float, float]:
    from sklearn.decomposition import NMF

    peer = NMF(rank, beta_loss="kullback-leibler", solver="mu", max_iter=1000, tol=tol, random_state=seed)
    seconds, left = best_time(partial(peer.fit_transform, matrix), 1)
    fitted = left @ peer.components_
    return seconds, kl(matrix[matrix > 0], fitted[matrix > 0], fitted.sum())


def stepmix(frame: pd.DataFrame, classes: int, seed: int) -> tuple[float, float]:
    from stepmix import StepMix

    codes = frame.apply(lambda column: pd.factorize(column)[0]).to_numpy()
    peer = StepMix(classes, measurement="categorical", random_state=seed, verbose=0, progress_bar=0)
    seconds, _ = best_time(partial(peer.fit, codes), 1)
    shares = frame.value_counts(normalize=True).to_numpy()
    return seconds, float(shares @ np.log(shares)) - peer.score(codes)


def ours(race: Race, target: float, seed: int) -> tuple[float, float]:
    """The time of a whole call with about the fewest sweeps that reach the target, and the KL at the end."""

    def run(sweeps: int) -> ia.Fit:
        forget_plans()
        return ia.fit(race.data, race.spec, starts=1, seed=seed, max_iter=sweeps, tol=1e-6)

    sweeps = 1
    while (found := (fit := run(sweeps)).score(race.data).kl) > target:
        if fit.converged or sweeps > MOST_SWEEPS:
            return math.inf, found
        sweeps = math.ceil(1.4 * sweeps)
    return best_time(partial(run, sweeps), 3)[0], found


def races(hangzhou: Path | None, mushrooms: Path | None) -> Iterator[Race]:
    def against_pyttb(name: str, data: Any) -> Race:
        runs = product(("mu", "pdnr", "pqnr"), PEER_SECONDS)
        peers = {f"`cp_apr`, {kind}, for {cap} s": partial(cp_apr, data, 10, kind, cap) for kind, cap in runs}
        return Race(name, data, "cp(10)", peers)

    if hangzhou is not None:
        inflow = np.nan_to_num(np.load(hangzhou)["data"].astype(np.float64))
        yield against_pyttb("Hangzhou", inflow)
        matrix = inflow.reshape(len(inflow), -1)
        stops = {"`NMF`, its own stop": 1e-4, "`NMF`, 1,000 steps": 0}
        peers = {name: partial(nmf, matrix, 10, tol) for name, tol in stops.items()}
        yield Race("Hangzhou as a matrix", matrix, "cp(10)", peers)
    yield against_pyttb("sparse counts", sparse_counts((300, 250, 200), 10, 50_000))
    if mushrooms is not None:
        half = pd.read_csv(mushrooms, keep_default_na=False).iloc[::2]
        yield Race("half the mushrooms", half, "cp(8)", {"StepMix": partial(stepmix, half, 8)})


def row(race: Race, peer: str, seeds: int) -> list[str]:
    label, results = [race.name, f"`{race.spec}`", peer], []
    for seed in range(seeds):
        try:
            seconds, target = race.peers[peer](seed)
        except AssertionError:  # how pyttb gives up
            continue
        results.append((seconds, target, *ours(race, target, seed)))
        print(*label, *results[-1], file=sys.stderr)
    if not results:
        return [*label, "fails", *"––––"]
    seconds, targets, own, _ = zip(*results, strict=True)
    ratios = [theirs / mine for theirs, mine in zip(seconds, own, strict=True)]
    each = [
        f"{ratio:.0f}" if ratio else f"{r[3] / r[1] - 1:.2%} short"
        for ratio, r in zip(ratios, results, strict=True)
    ]
    own_time = duration(median(own)) if median(own) < math.inf else "–"
    return [
        *label,
        duration(median(seconds)),
        f"{median(targets):.4g}",
        own_time,
        f"**{median(ratios):.0f}**",
        ", ".join(each),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hangzhou", type=Path, help="an .npz of metro inflow; else its rows are skipped")
    parser.add_argument("--mushrooms", type=Path, help="the UCI table as CSV; else its row is skipped")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--peer", default="", help="only the peers whose name has this text")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen = [
        (r, peer)
        for r in races(options.hangzhou, options.mushrooms)
        for peer in r.peers
        if options.peer in peer
    ]
    header = ["data", "spec", "peer", "its time", "its KL", "our time", "times faster", "for each seed"]
    print(table("Time to reach the peer's KL", header, [row(*pair, options.seeds) for pair in chosen]))


if __name__ == "__main__":
    main()
