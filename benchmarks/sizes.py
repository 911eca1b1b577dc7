"""What a fit costs on large arrays, on records and on a dask cluster, and how hard cases end."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from cases import COMPLETION_MODEL, photographs, ring, traffic
from measuring import best_time, duration, extra_memory, forget_plans, table

import interactome as ia

WORKER_MEMORY = 400 * 10**6
LAYOUTS = {
    "float64": np.asarray,
    "float64, Fortran order": np.asfortranarray,
    "float32": partial(np.asarray, dtype=np.float32),
    "int64": partial(np.asarray, dtype=np.int64),
    "int32": partial(np.asarray, dtype=np.int32),
    "uint8": partial(np.asarray, dtype=np.uint8),
}


def fresh_fit(data: object, spec: str):
    forget_plans()
    return ia.fit(data, spec)


def one_pass() -> str:
    rows = []
    for name, sizes in {"30⁵": (30, 5, 15), "20⁶": (20, 6, 10)}.items():
        tensor = ring(*sizes)
        tensor *= 255 / tensor.max()
        for layout, convert in LAYOUTS.items():
            data = convert(tensor)
            run = partial(fresh_fit, data, "cyc(1..D)")
            summing, fitting = best_time(data.sum, 7)[0], best_time(run, 7)[0]
            share = extra_memory(run) / data.nbytes
            rows.append([name, layout, duration(fitting), f"{fitting / summing:.1f}", f"{share:.1%}"])
    header = ["ring", "array", "`fit`", "× `data.sum()`", "extra memory ÷ input"]
    return table("One pass over a large array", header, rows)


def records() -> str:
    import pandas as pd

    steps = np.random.default_rng(0).choice(4, (1_000_000, 30), p=[0.55, 0.2, 0.1, 0.15])
    frame = pd.DataFrame(steps.cumsum(axis=1) % 4, columns=[f"x{k}" for k in range(1, 31)])
    rows = []
    for spec in ("cyc(1..D)", "grid(5)"):
        seconds, fit = best_time(partial(ia.fit, frame, spec, value=False), 1)
        scoring, _ = best_time(partial(fit.score, frame, value=False), 1)
        margin, _ = best_time(partial(fit.margin, "x1", "x18"), 1)
        rows.append([f"`{spec}`", *map(duration, (seconds, scoring, margin)), str(fit.converged)])
    header = ["spec", "`fit`", "`score`", "`margin`", "converged"]
    return table("A data frame of 1,000,000 rows and 30 columns of 4 levels", header, rows)


def hard_cases(traffic_path: Path | None) -> str:
    rows = []
    for name, data, spec in _hard_cases(traffic_path):
        with warnings.catch_warnings(action="ignore", category=ia.ConvergenceWarning):
            seconds, fit = best_time(partial(fresh_fit, data, spec), 2)
        rows.append([name, f"`{spec}`", duration(seconds), str(fit.iterations), str(fit.converged)])
    return table("Hard cases", ["data", "spec", "`fit`", "iterations", "converged"], rows)


def _hard_cases(traffic_path: Path | None) -> Iterator[tuple[str, object, str]]:
    import pandas as pd

    rng = np.random.default_rng(0)
    if traffic_path is not None:
        yield "traffic", traffic(traffic_path), COMPLETION_MODEL
    yield "photographs", photographs(), "body(3) - (1,2) - (3,4)"
    bond = np.exp(8 * np.eye(8) + rng.normal(size=(8, 8)))
    yield "strongly coupled 8⁶", np.einsum("ab,bc,cd,de,ef,fa->abcdef", *[bond] * 6), "cyc(1..D)"
    yield "sparse counts 8⁴, mean 0.3", rng.poisson(0.3, (8,) * 4), "body(3)"
    yield "1e-100 to 1e100 on 10⁴", 10 ** rng.uniform(-100, 100, (10,) * 4), "body(2)"
    walks = (rng.random((20_000, 200)) < 0.2).cumsum(axis=1) % 3
    yield "20,000 rows of 200 modes", pd.DataFrame(walks.astype(str)).add_prefix("x"), "cyc(1..D)"


def cluster() -> str:
    import dask.array as da
    from distributed import Client, LocalCluster

    shape = (40, 40, 50, 50, 100)
    with (
        tempfile.TemporaryDirectory() as folder,
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit=WORKER_MEMORY,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=folder,
        ) as workers,
        Client(workers),
    ):
        data = da.random.default_rng(0).random(shape, chunks=(1, 10, *shape[2:]))
        summing, total = best_time(data.sum().compute, 1)
        seconds, fit = best_time(partial(ia.fit, data, "cyc(1..D)"), 1)
        error = abs(fit.to_dask(chunks=data.chunks).sum().compute() / total - 1)
    sizes = [f"{data.nbytes / 1e9:.1f} GB", f"2 × {WORKER_MEMORY / 1e9:.1f} GB"]
    row = [*sizes, duration(seconds), duration(summing), str(fit.converged), f"{error:.0e}"]
    header = ["tensor", "workers' limit", "`fit`", "`sum`", "converged", "error of `to_dask()`'s total"]
    return table("`cyc(1..D)` on a dask cluster", header, [row])
