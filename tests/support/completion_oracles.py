"""Completion by dense linear algebra on the design matrix, sharing no code with the solver."""

import math
from itertools import combinations

import numpy as np


def design_matrix(model):
    """One row a cell and one column an index of B: log q sums θ over the indices at or below a cell."""
    cells = np.indices(model.shape).reshape(len(model.shape), -1).T
    return (model.basis()[None] <= cells[:, None]).all(axis=2).astype(float)


def model_tensor(model, rng, spread=0.5):
    """A random tensor that lies exactly in the model."""
    design = design_matrix(model)
    logs = design @ np.linalg.lstsq(design, rng.normal(0, spread, len(design)))[0]
    return np.exp(logs).reshape(model.shape)


def poisson_glm(model, data, penalty=None):
    """Newton's method for Σ (q − p log q) over the observed cells, plus ½ (log q)ᵀ penalty (log q)."""
    design, seen = design_matrix(model), ~np.isnan(data.ravel())
    rows, values = design[seen], data.ravel()[seen]
    ridge = np.zeros((design.shape[1],) * 2) if penalty is None else design.T @ penalty @ design
    theta = np.linalg.lstsq(rows, np.full(len(rows), np.log(values.max())))[0]
    for _ in range(80):
        fitted = np.exp(rows @ theta)
        gradient = rows.T @ (fitted - values) + ridge @ theta
        step = np.linalg.lstsq((rows.T * fitted) @ rows + ridge, gradient, rcond=1e-13)[0]
        theta -= step / max(1, np.abs(rows @ step).max())
    return np.exp(np.minimum(design @ theta, 700)).reshape(data.shape)


def centring_matrices(shape):
    """For each term, the matrix that takes a flat tensor to the term's centred part."""
    for count in range(1, len(shape) + 1):
        for term in combinations([axis for axis, size in enumerate(shape) if size > 1], count):
            matrix = np.ones((1, 1))
            for axis, size in enumerate(shape):
                matrix = np.kron(
                    matrix, np.eye(size) - 1 / size if axis in term else np.ones((1, size)) / size
                )
            yield term, matrix


def outside_row_space(model, seen):
    """The cells whose row of the design matrix is no combination of the seen cells' rows."""
    design = design_matrix(model)
    rows = design[seen.ravel()]
    left = design - design @ np.linalg.pinv(rows, rcond=1e-10) @ rows
    return (np.abs(left).max(axis=1) > 1e-6).reshape(seen.shape)


def with_gaps(data, rng, share=0.25):
    """A copy with scattered NaN cells; the largest cell stays."""
    gaps = rng.random(data.shape) < share
    gaps.flat[data.argmax()] = False
    return np.where(gaps, np.nan, data)


def documented_fit(model, data, shrinkage):
    """The optimum of the direct method's objective, as the manual states it."""
    values = data / np.nanmean(data)
    parts = dict(centring_matrices(model.shape))
    alike = sum((0.3 if len(term) > 1 else 0.01) * part.T @ part for term, part in parts.items())
    first = np.log(poisson_glm(model, values, alike)).ravel()
    penalty = 0
    for term, part in parts.items():
        variance = np.sum((part @ first) ** 2) / math.prod(model.shape[axis] - 1 for axis in term) + 1e-6
        penalty += (shrinkage if len(term) > 1 else min(shrinkage, 1)) / variance * part.T @ part
    return poisson_glm(model, values, penalty) * np.nanmean(data)
