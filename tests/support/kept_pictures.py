"""Whether a picture in the repository is what its command draws today."""

import re

import numpy as np

REBUILD = "out of date: run `python3 run.py gallery`"
NUMBER = re.compile(r"-?\d+(?:\.\d+)?")


def shapes_and_places(path):
    """Letter outlines and the last digits of a place depend on the libraries' versions."""
    svg = re.sub(r' d="[^"]*"', "", path.read_text(encoding="utf-8"))
    outlines = re.findall(r'<polygon class="region" points="([^"]*)"', svg)
    corners = [np.array(NUMBER.findall(points), dtype=float).reshape(-1, 2) for points in outlines]
    svg = re.sub(r'<polygon class="region" points="[^"]*"', "", svg)
    places = np.concatenate(
        [np.array(NUMBER.findall(svg), dtype=float), *(np.r_[c.min(0), c.max(0)] for c in corners)]
    )
    return (NUMBER.sub("", svg), re.findall("<title>(.*?)</title>", svg)), places


def assert_up_to_date(kept, fresh):
    shapes, places = shapes_and_places(fresh)
    kept_shapes, kept_places = shapes_and_places(kept)
    assert shapes == kept_shapes, f"{kept.name} is {REBUILD}"
    np.testing.assert_allclose(places, kept_places, atol=0.5, err_msg=f"{kept.name} is {REBUILD}")
