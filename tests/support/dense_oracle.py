"""The definitions of the method, written out on dense arrays with no help from the solver."""

import numpy as np


def theta_of(tensor):
    theta = np.log(tensor / tensor.sum())
    for axis in range(tensor.ndim):
        theta = np.diff(theta, axis=axis, prepend=0)
    return theta


def eta_of(tensor):
    eta = tensor / tensor.sum()
    for axis in range(tensor.ndim):
        eta = np.flip(np.flip(eta, axis).cumsum(axis), axis)
    return eta


def margin_of(tensor, axes):
    return np.einsum(tensor, range(tensor.ndim), list(axes))


def margin_error(data, approximation, model):
    """The largest L1 distance between constrained margins, relative to the total."""
    residual = (approximation - data) / data.sum()
    errors = [abs(residual.sum())]
    for term in model.term_axes:
        margin = margin_of(residual, term)
        is_whole = not any(set(removed) <= set(term) for removed in model.removed_axes)
        errors.append(np.abs(margin if is_whole else margin[(slice(1, None),) * len(term)]).sum())
    return max(errors)


def product_of(fit):
    """The product of a fit's factors, in the model's order of modes."""
    operands = []
    for names, factor in fit.factors.items():
        operands += [np.asarray(factor), [fit.model.modes.index(name) for name in names]]
    return np.einsum(*operands, range(len(fit.model.modes)))
