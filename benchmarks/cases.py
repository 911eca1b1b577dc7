"""The tensors and specs that are timed."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

PHOTOGRAPHS = ("astronaut", "chelsea", "coffee", "rocket", "retina", "hubble_deep_field")
COMPLETION_MODEL = "body(2) (1,2,3) - (1,3) - (3,4)"


class Case(NamedTuple):
    name: str
    load: Callable[[], np.ndarray]
    specs: list[str]
    modes: tuple[str, ...] | None = None


def cases(traffic_path: Path | None) -> list[Case]:
    listed = [
        Case("photographs", photographs, ["(w,h,i) (c,i)", "body(3)"], ("w", "h", "c", "i")),
        Case("Pines", pines, ["cyc(1..D)", "body(2)"]),
        Case("ring 30⁵", partial(ring, 30, 5, 15), ["cyc(1..D)"]),
        Case("ring 20⁶", partial(ring, 20, 6, 10), ["cyc(1..D)"]),
    ]
    if traffic_path is not None:
        listed.insert(0, Case("traffic", partial(traffic, traffic_path), ["body(2)", "body(3)"]))
    return listed


def traffic(path: Path) -> np.ndarray:
    """Lane speeds, with the mean in the missing cells."""
    speeds = np.load(path)["data"].astype(np.float64)
    return np.nan_to_num(speeds, nan=np.nanmean(speeds))


def photographs() -> np.ndarray:
    """Ten 40 × 40 colour images: scikit-image's six photographs, and the top left quarters of four."""
    import skimage.data
    from skimage.transform import resize

    whole = [getattr(skimage.data, name)() for name in PHOTOGRAPHS]
    quarters = [image[: image.shape[0] // 2, : image.shape[1] // 2] for image in whole[:4]]
    return np.stack([resize(image, (40, 40), preserve_range=True) for image in whole + quarters], axis=-1)


def pines() -> np.ndarray:
    from tensorly.datasets import load_indian_pines

    cube = np.asarray(load_indian_pines().tensor, dtype=np.float64)
    return cube[:144, :144].reshape(12, 12, 12, 12, 10, 20)


def ring(size: int, order: int, rank: int) -> np.ndarray:
    """The paper's synthetic tensor: a ring of uniformly random cores."""
    from tensorly import tr_to_tensor

    cores = np.random.default_rng(0).random((order, rank, size, rank))
    return np.ascontiguousarray(tr_to_tensor(list(cores)))
