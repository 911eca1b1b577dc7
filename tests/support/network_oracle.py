"""Bayesian networks and tied formulas by brute force, from nothing but their written tensors."""

import numpy as np


def random_network(rng, *, n_hidden=0, most_modes=5, largest=3):
    """A sized spec with at least one arrow. Every hidden mode has a visible child."""
    visible = [f"v{k}" for k in range(rng.integers(3, most_modes + 1))]
    hidden = [f"h{k}" for k in range(n_hidden)]
    order = [*rng.permutation([*visible[:-1], *hidden]), visible[-1]]
    parents = {mode: [other for other in order[:k] if rng.random() < 0.45] for k, mode in enumerate(order)}
    parents[order[-1]] = sorted({*parents[order[-1]], *hidden, order[0]})
    terms = " ".join(f"({mode}|{','.join(own)})" for mode, own in parents.items() if own)
    sizes = (
        ",".join(f"{mode}={rng.integers(2, largest + 1)}" for mode in line) for line in (visible, hidden)
    )
    lines = [f"{word} {text}" for word, text in zip(("modes", "hidden"), sizes, strict=True) if text]
    return "; ".join([*lines, terms])


def originals(model):
    """For each tensor, the first that has its name."""
    first = {k: copies[0] for copies in model.ties for k in copies}
    return [first.get(k, k) for k in range(len(model.tensor_axes))]


def random_tensors(model, rng):
    return {
        k: rng.lognormal(size=[model.all_sizes[a] for a in model.tensor_axes[k]]) for k in originals(model)
    }


def joint_of(model, tensors):
    """On all modes, hidden ones last. A Bayesian network's tensors are scaled to conditionals."""
    operands = []
    for k, axes in zip(originals(model), model.tensor_axes, strict=True):
        operands += [tensors[k] / tensors[k].sum(axis=0) if model.is_directed else tensors[k], axes]
    return np.einsum(*operands, range(len(model.all_modes)))


def cells_of(model, tensors):
    return joint_of(model, tensors).sum(axis=tuple(model.hidden_axes))


def fitted_tensors(fit):
    """Read as a user would: by name from a formula, and else by the modes of a conditional."""
    model, factors = fit.model, fit.factors
    names = [name for name, _ in model.tensors] or ["p"] * len(model.tensor_axes)
    keys = [
        model.names_of(axes) if name == "p" else name
        for name, axes in zip(names, model.tensor_axes, strict=True)
    ]
    return {k: np.asarray(factors[keys[k]]) for k in originals(model)}


def log_jacobian(model, tensors):
    """Of the cells' logarithms by those of the entries, by complex steps, and a column for the total."""
    columns = [np.ones(model.shape).ravel()]
    for k, tensor in tensors.items():
        for entry in np.ndindex(tensor.shape):
            moved = tensor.astype(complex)
            moved[entry] *= 1 + 1e-30j
            cells = cells_of(model, tensors | {k: moved}).ravel()
            columns.append(1e30 * cells.imag / cells.real)
    return np.transpose(columns)


def steepest_slope(fit, data):
    """The largest derivative of the KL by the logarithm of an entry, which is zero at an optimum."""
    tensors = {k: np.maximum(tensor, 1e-30) for k, tensor in fitted_tensors(fit).items()}
    seen = ~np.isnan(data).ravel()
    x, q = data.ravel()[seen], cells_of(fit.model, tensors).ravel()[seen]
    return np.abs((x / x.sum() - q / q.sum()) @ log_jacobian(fit.model, tensors)[seen]).max()


def hmm_spec(length, states):
    return (
        f"hidden z1..z{length}={states}; p[x1..x{length}] = π[z1] "
        f"{{ T[z{{k+1}}|z{{k}}] for k in 1..{length - 1} }} {{ E[x{{k}}|z{{k}}] for k in 1..{length} }}"
    )


def hmm_rows(rng, n_rows, length, states=3, symbols=5):
    """Sequences from a chain whose states persist, and favour different symbols."""
    moves = 0.75 * np.eye(states) + 0.25 * rng.dirichlet(np.ones(states), states)
    emissions = 0.5 * np.eye(states, symbols) + 0.5 * rng.dirichlet(np.ones(symbols), states)
    state, rows = rng.integers(states, size=n_rows), np.empty((n_rows, length), dtype=int)
    for step in range(length):
        rows[:, step] = (rng.random((n_rows, 1)) > emissions[state].cumsum(axis=1)[:, :-1]).sum(axis=1)
        state = (rng.random((n_rows, 1)) > moves[state].cumsum(axis=1)[:, :-1]).sum(axis=1)
    return rows
