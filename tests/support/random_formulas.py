"""Seeded random formulas, with what each says, and a stand-in for their fit."""

from itertools import product
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

MODE_NAMES = [*"abcijkpqrs", "x1", "x2", "z1", "θ", "day", "hidden"]
TENSOR_NAMES = [*"ABCGUVW", "f_a", "f_b", "T1", "T2", "ψ", "Shape"]


class Formula(NamedTuple):
    text: str
    visible: tuple  # in the order of the left side
    hidden: tuple  # in order of first appearance
    sizes: dict
    tensors: tuple  # (name, modes) as written


def random_formula(rng, *, most_modes=7, most_tensors=6, most_legs=4, largest=3, sized=True, fittable=True):
    """Tensors may contain one another. Unless `fittable`, names may repeat and no mode be visible."""
    pool = rng.permutation(MODE_NAMES)[: rng.integers(1, most_modes + 1)].tolist()
    count = rng.integers(1, most_tensors + 1)
    names = rng.choice(TENSOR_NAMES, count, replace=not fittable or count > len(TENSOR_NAMES)).tolist()
    tensors = tuple(
        (name, tuple(rng.permutation(pool)[: rng.integers(1, most_legs + 1)].tolist())) for name in names
    )
    used = list(dict.fromkeys(mode for _, modes in tensors for mode in modes))
    visible = tuple(rng.permutation(used)[: rng.integers(int(fittable), len(used) + 1)].tolist())
    hidden = tuple(mode for mode in used if mode not in visible)
    sizes = {mode: int(rng.integers(1, largest + 1)) for mode in used}

    def declared(modes):
        return ",".join(f"{mode}={sizes[mode]}" if sized else mode for mode in modes)

    line = f"hidden {declared(hidden)}; " if hidden and sized else ""
    right = " ".join(f"{name}[{','.join(modes)}]" for name, modes in tensors)
    return Formula(f"{line}P[{declared(visible)}] = {right}", visible, hidden, sizes, tensors)


class Network(NamedTuple):
    text: str
    sizes: dict  # the visible modes first
    hidden: tuple
    parents: dict  # as written
    tables: dict  # for each mode, an array over itself and then its parents
    joint: np.ndarray  # over all modes


def random_network(rng, *, most_modes=6, sizes=(2, 3)):
    """A Bayesian network with at least one arrow, in any of its spellings."""
    names = rng.permutation([*"abcpDG", "x1", "x2", "day"])[: rng.integers(2, most_modes + 1)].tolist()
    counts = [0, 1, *rng.integers(0, 4, len(names))]
    parents = {name: tuple(rng.permutation(names[:k])[: counts[k]].tolist()) for k, name in enumerate(names)}
    levels = {name: int(rng.choice(sizes)) for name in rng.permutation(names).tolist()}
    order = list(levels)
    n_visible = rng.integers(1, len(names)) if rng.random() < 0.3 else len(names)
    visible, hidden = order[:n_visible], order[n_visible:]
    tables = {name: rng.gamma(1, size=[levels[m] for m in (name, *parents[name])]) + 0.05 for name in names}
    tables = {name: table / table.sum(0) for name, table in tables.items()}
    operands = (part for n in names for part in (tables[n], [*map(order.index, (n, *parents[n]))]))
    joint = np.einsum(*operands, range(len(names)))

    def line(word, modes):
        return f"{word} {', '.join(f'{mode}={levels[mode]}' for mode in modes)}; " if modes else ""

    left, form = [("", "({})"), ("", "p({})"), ("p({}) = ", "p({})"), ("Q[{}] = ", "T#[{}]")][rng.integers(4)]
    with_children = {parent for own in parents.values() for parent in own}
    written = [name for name in order if parents[name] or name not in with_children or rng.random() < 0.5]
    entries = ("|".join(filter(None, [name, ",".join(parents[name])])) for name in written)
    terms = " ".join(form.format(entry).replace("#", str(k)) for k, entry in enumerate(entries))
    text = line("modes", visible) + line("hidden", hidden) + left.format(",".join(visible)) + terms
    return Network(text, levels, tuple(hidden), parents, tables, joint)


def brute_force_sum(operands, output, sizes):
    """The product of (array, modes) operands, summed cell by cell over the modes not in the output."""
    total = np.zeros([sizes[mode] for mode in output])
    for levels in product(*map(range, sizes.values())):
        at = dict(zip(sizes, levels, strict=True))
        entries = (array[tuple(at[mode] for mode in modes)] for array, modes in operands)
        total[tuple(at[mode] for mode in output)] += np.prod(list(entries))
    return total


def random_fit(model, rng):
    """Random factors for a sized model, on data with its axes in a random order; `dense` is their sum."""
    sizes = dict(zip(model.modes, model.shape, strict=True)) | dict(model.hidden)
    factors = {modes: rng.random([sizes[mode] for mode in modes]) + 0.1 for modes in model.factors}
    dims = tuple(rng.permutation(model.modes).tolist())
    numbers = {mode: number for number, mode in enumerate(sizes)}
    operands = [part for modes, array in factors.items() for part in (array, [numbers[m] for m in modes])]
    dense = np.einsum(*operands, [numbers[mode] for mode in dims], optimize="greedy")
    return SimpleNamespace(model=model, factors=factors, dims=dims, dense=dense)
