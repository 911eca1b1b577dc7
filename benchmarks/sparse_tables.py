"""Sparse categorical tables: `body(2)` beside R's loglin, and the whole search of `suggest`."""

import shutil
import subprocess
import tempfile
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from measuring import duration, forget_plans, table

import interactome as ia

LOGLIN_SWEEPS = 100
LOGLIN_CELLS = 10**6  # R needs the dense table


def measure(mushrooms: Path | None) -> str:
    ia.fit(field_guide(8, 8, 200), "body(2)", value=False)  # imports are not timed
    fits, searches = [], []
    for name, frame in _frames(mushrooms):
        fits.append([name, *_fit_row(frame)])
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            seconds, found = _timed(partial(ia.suggest, frame, value=False))
        figures = [str(len(found.path) - 1), f"{found.n_params:,}", f"{found.path[-1].value:,.0f}"]
        searches.append([name, duration(seconds), *figures, str(len(caught))])
    header = ["table", "cells", "`fit`", "`score`", "G²", "converged", "R loglin", "times faster"]
    return "\n".join(
        [
            table("`body(2)` on sparse tables", header, fits),
            table(
                "`suggest` on sparse tables",
                ["table", "time", "steps", "\\|B\\|", "BIC", "warnings"],
                searches,
            ),
        ]
    )


def field_guide(n_kinds: int, n_columns: int, n_rows: int) -> pd.DataFrame:
    """Specimens of a few kinds. In each column a kind has one of seven levels, or now and then two."""
    rng = np.random.default_rng(0)
    traits = rng.integers(7, size=(n_kinds, n_columns, 2))
    traits[..., 1] = np.where(rng.random((n_kinds, n_columns)) < 0.25, traits[..., 1], traits[..., 0])
    kinds, variants = rng.integers(n_kinds, size=(n_rows, 1)), rng.integers(2, size=(n_rows, n_columns))
    return pd.DataFrame(traits[kinds, np.arange(n_columns), variants].astype(str)).add_prefix("x")


def _frames(mushrooms: Path | None) -> Iterator[tuple[str, pd.DataFrame]]:
    if mushrooms is not None:
        frame = pd.read_csv(mushrooms, dtype=str, keep_default_na=False)
        yield "mushrooms, 10 columns", frame.iloc[:, :10]
        yield "the same, every other row", frame.iloc[::2, :10]
        yield f"mushrooms, all {frame.shape[1]} columns", frame
    yield "simulated, 14 columns", field_guide(12, 14, 5000)


def _fit_row(frame: pd.DataFrame) -> list[str]:
    seconds, fit = _timed(partial(ia.fit, frame, "body(2)", value=False))
    scoring, score = _timed(partial(fit.score, frame, value=False))
    n_cells = float(frame.nunique().astype(float).prod())
    peer = _loglin(frame, fit.model) if n_cells <= LOGLIN_CELLS and shutil.which("Rscript") else None
    race = ["–", "–"] if peer is None else [duration(peer), f"**{peer / seconds:.0f}**"]
    cells = f"{n_cells:,.0f}" if n_cells < 1e7 else f"{n_cells:.0e}"
    return [cells, duration(seconds), duration(scoring), f"{score.g2:,.3f}", str(fit.converged), *race]


def _loglin(frame: pd.DataFrame, model: ia.Model) -> float:
    """The seconds that R takes for its sweeps, which stop well short of the optimum."""
    counts = np.zeros(model.shape)
    np.add.at(counts, tuple(frame[name].factorize()[0] for name in frame), 1)
    factors = ";".join(",".join(str(axis + 1) for axis in axes) for axes in model.factor_axes)
    with tempfile.TemporaryDirectory() as folder:
        counts.T.tofile(path := Path(folder, "counts.bin"))
        script, shape = Path(__file__).with_name("loglin.R"), ",".join(map(str, counts.shape))
        command = ["Rscript", *map(str, [script, path, shape, factors, LOGLIN_SWEEPS, 0])]
        output = subprocess.run(command, input="\n", capture_output=True, text=True, check=True).stdout
    return float(output.split()[-2])


def _timed(run: Callable[[], Any]) -> tuple[float, Any]:
    forget_plans()
    start = time.perf_counter()
    result = run()
    return time.perf_counter() - start, result
