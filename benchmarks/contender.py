"""Time one Python contender on one case. `peers.py` runs this in a process of its own.

Like `loglin.R`, it prints "ready" before it starts, "done" after its first run, and then
its best time and its margin error.
"""

import json
import sys
from collections.abc import Callable, Sequence

import numpy as np
from measuring import best_time, forget_plans

import interactome as ia

HUMANLEAGUE_TOLERANCE = 1e-8  # built in, and on the largest difference in any cell of a margin


def margin(tensor: np.ndarray, axes: Sequence[int]) -> np.ndarray:
    return np.einsum(tensor, range(tensor.ndim), list(axes))


def margin_error(data: np.ndarray, fitted: np.ndarray, factors: Sequence[Sequence[int]]) -> float:
    residual = fitted - data
    return float(max(np.abs(margin(residual, axes)).sum() for axes in factors) / data.sum())


def ours(data: np.ndarray, job: dict, method: str = "auto") -> Callable[[], np.ndarray]:
    ia.fit(np.ones((2, 2, 2)), "body(2)", method=method).to_dense()  # imports are not timed

    def run() -> np.ndarray:
        forget_plans()
        return ia.fit(data, job["spec"], modes=job["modes"], method=method).to_dense()

    return run


def newton(data: np.ndarray, job: dict) -> Callable[[], np.ndarray]:
    return ours(data, job, "newton")


def ipfn(data: np.ndarray, job: dict) -> Callable[[], np.ndarray]:
    from ipfn.ipfn import ipfn

    def run() -> np.ndarray:
        margins = [margin(data, axes) for axes in job["factors"]]
        stop = {"max_iteration": job["sweeps"] - 1, "convergence_rate": -1, "rate_tolerance": -1}
        with np.errstate(all="ignore"):
            return ipfn(np.ones(data.shape), margins, job["factors"], **stop).iteration()

    return run


def humanleague(data: np.ndarray, job: dict) -> Callable[[], np.ndarray]:
    from humanleague import ipf

    # Its tolerance cannot be set, so the data is scaled to make it stop after the right sweep.
    scale = HUMANLEAGUE_TOLERANCE / job["threshold"]

    def run() -> np.ndarray:
        margins = [margin(data, axes) * scale for axes in job["factors"]]
        fitted, _ = ipf(np.ones(data.shape), [np.array(axes) for axes in job["factors"]], margins)
        fitted /= scale
        return fitted

    return run


def main(name: str, job_text: str) -> None:
    job = json.loads(job_text)
    data = np.load(job["path"])
    run = {"interactome": ours, "newton": newton, "ipfn": ipfn, "humanleague": humanleague}[name](data, job)
    print("ready", flush=True)
    first, fitted = best_time(run, repeats=1)
    print("done", flush=True)
    input()  # the memory is read meanwhile
    error = margin_error(data, fitted, job["factors"])
    del fitted
    repeats = min(int(job["budget"] / first), 200)
    print("result", min(first, best_time(run, repeats)[0]) if repeats else first, error)


if __name__ == "__main__":
    main(*sys.argv[1:])
