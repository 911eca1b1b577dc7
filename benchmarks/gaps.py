"""The data with hidden cells on which completion is measured."""

import csv
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np
import skimage.data

import interactome as ia

TABLES = Path(__file__).parent.parent / "gallery" / "tables"
OUTAGE_SPEC = "(1,2,3) (1,4) (2,4)"


class Case(NamedTuple):
    """Scores are pooled over the masks. `spec` is a convex one that a user would try."""

    name: str
    truth: np.ndarray
    masks: list[np.ndarray]
    spec: str = "body(2)"
    published: tuple[float, float] | None = None  # the best MAPE and the best RMSE


def published(folder: Path) -> Iterator[Case]:
    """The scenarios of the transdim repository, with NaN for the zeros that its scores leave out."""
    with (folder / "completion" / "published.csv").open() as file:
        for row in csv.DictReader(file):
            truth = np.load(folder / "completion" / f"{row['data']}.npz")["data"].astype(float)
            mask = np.load(folder / "completion" / f"{row['data']}_masks.npz")[row["mask"]]
            best = float(row["best_mape"]), float(row["best_rmse"])
            yield Case(f"{row['data'].title()} {row['mask']}", truth, [mask], published=best)


def outages(folder: Path) -> Iterator[Case]:
    truth = np.load(folder / "traffic.npz")["data"].astype(float)
    masks = np.load(folder / "traffic_outages.npz")["missing"]
    for name, mask in zip(("lane 1", "lanes 1–3", "all lanes"), masks, strict=True):
        yield Case(name, truth, [mask], OUTAGE_SPEC)


def others() -> Iterator[Case]:
    rng = np.random.default_rng(0)

    def scattered(truth, share, count=1):
        return list(rng.random((count, *truth.shape)) < share)

    cat = skimage.data.chelsea()[:, :450].reshape(150, 2, 225, 2, 3).mean(axis=(1, 3))
    pixels = scattered(cat[..., :1], 0.7)[0].repeat(3, axis=2)
    yield Case("photograph, 70 % of pixels", cat, [pixels])
    holes = np.zeros(cat.shape, dtype=bool)
    for top, left in rng.integers((140, 215), size=(30, 2)):
        holes[top : top + 10, left : left + 10] = True
    yield Case("photograph, 30 holes", cat, [holes])

    matrix = rng.gamma(1, size=(200, 6)) @ rng.gamma(1, size=(6, 80)) * rng.lognormal(0, 0.1, (200, 80))
    yield Case("matrix of rank 6, 50 %", matrix, scattered(matrix, 0.5), "body(1)")

    shape = (10, 8, 6, 5)
    pairs = [
        rng.normal(0, 0.4, [size if axis in pair else 1 for axis, size in enumerate(shape)])
        for pair in combinations(range(4), 2)
    ]
    counts = rng.poisson(5 * np.exp(sum(pairs))).astype(float)
    yield Case("four-way counts from pairs, 30 %", counts, scattered(counts, 0.3, 3))
    classes = np.einsum("ir,jr,kr,lr->ijkl", *(rng.gamma(1, size=(size, 4)) for size in shape))
    counts = rng.poisson(2 * classes).astype(float)
    yield Case("four-way counts from 4 classes, 30 %", counts, scattered(counts, 0.3, 3))

    for path in sorted(TABLES.glob("*.csv")):
        table = ia.fit(path, "(1..D)").to_dense().round()
        yield Case(f"{path.stem}, 15 %", table, scattered(table, 0.15, 10))
