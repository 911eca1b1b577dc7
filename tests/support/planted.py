"""Tensors and records with a known structure."""

import numpy as np
import pandas as pd

import interactome as ia
from interactome.data import Axes, Dataset, Records


def planted_tensor(rng, spec, shape, strength=0.5):
    """A normalised tensor in which every interaction of the spec has this strength, and its model."""
    model = ia.parse(spec, shape=shape)
    logs = np.zeros(shape)
    for term in model.term_axes:
        energy = rng.standard_normal([size if axis in term else 1 for axis, size in enumerate(shape)])
        for axis in term:
            energy -= energy.mean(axis, keepdims=True)
        logs += energy / energy.std() * (strength if len(term) > 1 else 0.2)
    return np.exp(logs) / np.exp(logs).sum(), model


def planted_tree_records(rng, n_modes, n_rows, levels=4):
    """Rows in which each column tends to follow a random earlier one, and the model of that tree."""
    codes, terms = rng.integers(levels, size=(n_modes, n_rows), dtype=np.int8), []
    for child in range(1, n_modes):
        parent = int(rng.integers(child))
        follows = rng.random(n_rows) < 0.5
        codes[child, follows] = rng.permutation(levels)[codes[parent, follows]]
        terms.append((parent, child))
    shape = (levels,) * n_modes
    dataset = Dataset(Axes(None, shape, (None,) * n_modes), Records(codes, np.ones(n_rows), False))
    return dataset, ia.Model(map(str, range(1, n_modes + 1)), terms, shape)


def field_guide(rng, n_kinds, n_columns, n_rows, n_levels=7):
    """Each kind shows one of two levels in each column, as specimens in a field guide do."""
    traits = rng.integers(n_levels, size=(n_kinds, n_columns, 1)).repeat(2, axis=2)
    varies = rng.random((n_kinds, n_columns)) < 0.25
    traits[varies, 1] = rng.integers(n_levels, size=varies.sum())
    kinds = rng.integers(n_kinds, size=(n_rows, 1))
    rows = traits[kinds, np.arange(n_columns), rng.integers(2, size=(n_rows, n_columns))]
    return pd.DataFrame(rows.astype(str)).add_prefix("x")
