"""Where the starts begin."""

import math
from functools import cached_property, reduce

import numpy as np

from interactome.model.structure import holders
from interactome.solver.arrays import Array, Shape, sizes_of
from interactome.solver.contraction.tree import Tree
from interactome.solver.methods.hidden.likelihood import Expectation, Likelihood, Prior
from interactome.solver.methods.hidden.start import Start

_NOISE = 0.7  # on the logarithms; more than this lands in poor optima more often
_OFF_DIAGONAL = 0.1
_CLUSTERED = 0.3  # nats; data this far from independence has parts that hardly overlap
_WIDENINGS = (3, 2)
_DEAREST_WIDENING, _WIDEST_CELLS = 10, 2**24  # as a multiple of the work, and in numbers held
_WIDE_SWEEPS = 6
_BLUR = 0.01


class Seeding:
    """Seeded points for one likelihood. Each start has a random stream of its own."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        with np.errstate(all="ignore"):
            # A rough fit in which all levels of a hidden mode are alike. EM could never tell them apart.
            self._centre = likelihood.maximise(likelihood.uniform, likelihood.at_uniform, Prior())

    def point(self, seed: int, number: int) -> Array:
        """The starts differ in kind too, since no kind suits all data.

        Every other one is narrowed from a wider model, where there is one. In every third, hidden modes
        that share a factor begin tied to each other, for data whose states persist along a chain.
        """
        rng, is_tied = np.random.default_rng([seed, number]), number % 3 == 2
        with np.errstate(all="ignore"):
            if number % 2 or self._wide is None:
                return self._noisy(rng, is_tied)
            return self._narrowed(self._wide._likelihood, self._wide._noisy(rng, is_tied))

    def _noisy(self, rng: np.random.Generator, is_tied: bool) -> Array:
        """The centre with noise that favours no level of a hidden mode."""
        layout, point = self._likelihood.layout, self._centre.copy()
        for factor, scope in zip(layout.split(point), layout.scopes, strict=True):
            visible, hidden = layout.structure.split(scope)
            if hidden:
                noise, axes = rng.lognormal(0, _NOISE, factor.shape), tuple(range(len(visible))) or None
                factor *= noise * factor.sum(axes, keepdims=True) / (noise * factor).sum(axes, keepdims=True)
                if is_tied:
                    factor *= _diagonal(factor.shape[len(visible) :])
        return point

    @cached_property
    def _wide(self) -> "Seeding | None":
        """The same with larger hidden modes, if the data is clustered and they cost little.

        In clustered data, EM gives each level the first cluster that it meets and never lets go, so some
        clusters get two levels and others share one. With levels to spare, each cluster is found.
        """
        likelihood = self._likelihood
        if likelihood.expect(self._centre, Prior()).loss > _CLUSTERED:
            work, _ = self._cost(likelihood.layout.hidden)
            for times in _WIDENINGS:
                hidden = tuple(size * times if size > 1 else 1 for size in likelihood.layout.hidden)
                wide_work, cells = self._cost(hidden)
                if wide_work <= _DEAREST_WIDENING * work and cells <= _WIDEST_CELLS:
                    return Seeding(likelihood.resized(hidden))
        return None

    def _cost(self, hidden: Shape) -> tuple[float, float]:
        """The work for one cell of the data, and the numbers in the factors and their contractions."""
        layout = self._likelihood.layout
        sizes = layout.shape + hidden
        one, whole = Tree(layout.scopes, (1,) * len(layout.shape) + hidden), Tree(layout.scopes, sizes)
        cells = sum(math.prod(sizes_of(scope, sizes)) for scope in layout.scopes) + whole.widest
        return one.cost(one.inward).multiplications if one.within_reach else math.inf, cells

    def _narrowed(self, wide: Likelihood, point: Array) -> Array:
        """Run the wider model briefly, merge the levels that are most alike, and fit their margins."""
        start, likelihood = Start(wide, point, Prior()), self._likelihood
        start.advance(_WIDE_SWEEPS)
        layout, margins = likelihood.layout, wide.layout.split(wide.expect(start.point, Prior()).margins)
        for axis, group in holders(layout.scopes).items():
            if axis >= len(layout.shape):
                places = [layout.scopes[index].index(axis) for index in group]
                parts = [np.moveaxis(margins[k], place, -1) for k, place in zip(group, places, strict=True)]
                merging = _ward(np.vstack([p.reshape(-1, p.shape[-1]) for p in parts]).T, layout.sizes[axis])
                for index, place, part in zip(group, places, parts, strict=True):
                    margins[index] = np.moveaxis(part @ merging, -1, place)
        wanted = np.concatenate(margins, axis=None)
        return likelihood.maximise(likelihood.uniform, Expectation(math.inf, 1.0, wanted), Prior())


def _diagonal(sizes: Shape) -> Array:
    first, *others = (levels % min(sizes) for levels in np.indices(sizes))
    weights = np.where(reduce(np.logical_and, [first == other for other in others], True), 1, _OFF_DIAGONAL)
    return weights / weights.mean()


def _ward(masses: Array, count: int) -> Array:
    """Ward's clustering of the rows by Hellinger distance: each row's share in each of `count` groups.

    A little of each row goes to every group, so that no cell starts out bound to one.
    """
    masses, members = masses + 1e-300, np.eye(len(masses))
    weights = masses.sum(axis=1)
    roots = np.sqrt(masses / weights[:, None])
    overlaps, is_left = roots @ roots.T, np.ones(len(masses), dtype=bool)
    for _ in range(len(masses) - count):
        costs = (1 - overlaps) / np.add.outer(1 / weights, 1 / weights)
        costs[~np.triu(np.outer(is_left, is_left), 1)] = np.inf
        kept, merged = divmod(int(costs.argmin()), len(costs))
        for table in (masses, weights, members):
            table[kept] += table[merged]
        roots[kept], is_left[merged] = np.sqrt(masses[kept] / weights[kept]), False
        overlaps[kept] = overlaps[:, kept] = roots @ roots[kept]
    return (1 - _BLUR) * members[is_left].T + _BLUR * weights[is_left] / weights[is_left].sum()
