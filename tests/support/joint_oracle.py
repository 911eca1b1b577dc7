"""Models with hidden modes by brute force, on the joint tensor."""

import numpy as np


def joint(model, factors):
    operands = [
        part for array, axes in zip(factors, model.factor_axes, strict=True) for part in (array, axes)
    ]
    return np.einsum(*operands, range(len(model.all_modes)))


def summed(model, factors):
    return joint(model, factors).sum(axis=tuple(model.hidden_axes))


def random_factors(model, rng, flatness=1.0):
    return [rng.gamma(flatness, size=[model.all_sizes[axis] for axis in axes]) for axes in model.factor_axes]


def kl(data, fitted):
    seen = ~np.isnan(data)
    p, q = data[seen] / data[seen].sum(), fitted[seen] / fitted[seen].sum()
    return float(p[p > 0] @ np.log(p[p > 0] / q[p > 0]))


def em(model, data, factors, sweeps):
    """Textbook EM: share each cell among the hidden levels, then scale each factor to its margin."""
    factors, hidden = [np.array(factor) for factor in factors], tuple(model.hidden_axes)
    data = np.expand_dims(data, hidden)
    seen, everything = ~np.isnan(data), list(range(data.ndim))
    for _ in range(sweeps):
        whole = joint(model, factors)
        completed = np.nan_to_num(data) * whole / np.maximum(whole.sum(hidden, keepdims=True), 1e-300)
        for factor, axes in zip(factors, model.factor_axes, strict=True):
            wanted, found = (
                np.einsum(t, everything, axes) for t in (completed, joint(model, factors) * seen)
            )
            factor *= np.divide(wanted, found, out=np.ones(factor.shape), where=found > 0)
    return factors
