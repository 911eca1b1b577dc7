"""Carrying out a plan on the data's margins, smoothed or not: the closed form, and IPF for the rest."""

import math
import sys
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from interactome._util.memory import fits_in_memory
from interactome._util.wording import listed
from interactome.data import Dataset
from interactome.data.dataset import Impossible
from interactome.solver.arrays import Array, Packing, Scope, Shape, log, sizes_of, spread
from interactome.solver.constraints import Constraints, factor_scopes
from interactome.solver.contraction.junction import JunctionTree, junction_tree
from interactome.solver.contraction.product import Product, Solution
from interactome.solver.iteration import Progress
from interactome.solver.margins import Margins
from interactome.solver.methods.ipf import Problem, newton_cg, proportional_fitting
from interactome.solver.methods.problem import DenseProblem, SparseProblem
from interactome.solver.planning import ClosedForm, ConstraintBlock, Plan, gather_factors

# Smoothing: imaginary observations, spread evenly over the cells that are observed and possible.


def even_margins(scopes: Sequence[Scope], shape: Shape, impossible: Impossible | None) -> list[Array]:
    """The margins of the uniform distribution on the possible cells."""
    margins = []
    for scope in scopes:
        shares = np.ones(sizes_of(scope, shape))
        if impossible is not None:
            others = tuple(place for place, axis in enumerate(impossible.axes) if axis not in scope)
            shared = [axis for axis in impossible.axes if axis in scope]
            shares *= spread(np.asarray((~impossible.flags).mean(axis=others)), shared, scope)
        margins.append(shares / shares.sum())
    return margins


def smoothed_margins(margins: Margins, shares: Sequence[Array], smoothing: float) -> Margins:
    """The margins with `smoothing` more observations, which fall on them in these shares."""
    log_unit = max(margins.log_unit, math.log(smoothing))  # so that neither part overflows
    scale, added = math.exp(margins.log_unit - log_unit), math.exp(math.log(smoothing) - log_unit)
    pairs = zip(margins.arrays, shares, strict=True)
    return Margins([np.asarray(scale * margin + added * share) for margin, share in pairs], log_unit)


def smoothed_cells(dataset: Dataset, smoothing: float) -> Dataset:
    """The same for a method that works on the dense tensor, and takes impossible cells for missing."""
    if not smoothing:
        return dataset
    cells = dataset.dense()
    cells += smoothing / np.count_nonzero(~np.isnan(cells))
    return replace(dataset, cells=cells, mask=None)


# A Bayesian network on complete data: each conditional is a ratio of margins.


def solve_conditionals(constraints: Constraints, margins: Margins) -> tuple[Solution, tuple[str, ...]]:
    """The fit from the margins on its conditionals, and a note if some parents never occur together."""
    model, packing = constraints.model, Packing(margin.shape for margin in margins.arrays)
    total = float(margins.arrays[0].sum())
    shares = constraints.pooled(np.concatenate(margins.arrays, axis=None) / total)
    scopes = factor_scopes(model)
    product = Product(packing.split(log(constraints.imposed(shares))), scopes, model.known_sizes("a fit"))
    parts = zip(packing.split(shares), scopes, model.tensor_axes, strict=True)
    children = [axes[0] for part, scope, axes in parts if not part.any(scope.index(axes[0])).all()]
    note = (
        f"The data lacks some combinations of the parents of {listed(model.names_of(children))}. "
        "The conditional is taken as uniform there."
    )
    solution = Solution(product.scaled(math.log(total) + margins.log_unit), sys.float_info.epsilon, 0)
    return solution, (note,) if children else ()


# Carrying out a plan on the data's margins: the closed form, and IPF for the rest.

# How many of a dense sweep's multiplications each entry of a junction tree has to save. Listing the
# cells costs some twenty sweeps, so for sweeps alone it must save more than for Newton steps.
_SAVING_FOR_SWEEPS, _SAVING_FOR_NEWTON = 48, 4
_STEP_COST = 5000  # of handling one more contraction, in multiplications
_SETTING_UP = 20_000  # entries; a smaller saving would not make up for growing the tree


class Solver:
    """A plan with the margins on its blocks. It iterates on all cells, or on the few that can be positive."""

    def __init__(
        self, plan: Plan, margins: Margins, impossible: Impossible | None = None, dearest: float = math.inf
    ) -> None:
        self.plan, self._dearest = plan, dearest
        log_total = math.log(margins.arrays[0].sum())
        pairs = zip(plan.closed, margins.arrays, strict=False)
        self._closed = [_log_conditional(part, margin, log_total) for part, margin in pairs]
        rest = zip(plan.iterated, margins.arrays[len(plan.closed) :], strict=True)
        self._wanted = [_constraints(block, log(margin) - log_total) for block, margin in rest]
        if plan.fixed and impossible is not None:
            self._wanted.append(np.where(impossible.flags, -np.inf, np.nan))
        self._log_unit = log_total + margins.log_unit

    @cached_property
    def junction(self) -> JunctionTree | None:
        """The tree over the cells that can be positive, if it is much cheaper than the dense one."""
        return self._listed(_SAVING_FOR_SWEEPS)

    @property
    def is_affordable(self) -> bool:
        """Whether a sweep fits in memory, and costs no more than `dearest` multiplications."""
        return not self.plan.iterated or self._dense_cost < math.inf or self.junction is not None

    def solve(self, *, tol: float, max_iter: int, near: Product | None = None) -> Solution:
        """Start from uniform factors, or from those of a hierarchical model inside this one.

        The product has the model's factors alone: that of the impossible cells is for the caller to add.
        """
        logs, error, iterations = list(self._closed), 0.0, 0
        if self.plan.iterated:
            # Trial points may overflow. They are recognised by their loss, and dropped.
            with Progress(tol) as progress, np.errstate(all="ignore"):
                start = None if near is None else _handed_on(near, self.plan)
                factors, error, iterations = self._iterate(start, tol, max_iter, progress)
            logs += factors[: len(self.plan.iterated)]
        logs[0] = logs[0] + self._log_unit
        error = max(error, sys.float_info.epsilon)  # not even a closed form escapes rounding
        return Solution(gather_factors(self.plan.model, self.plan.blocks, logs), error, iterations)

    def _iterate(
        self, start: Sequence[Array] | None, tol: float, max_iter: int, progress: Progress
    ) -> tuple[list[Array], float, int]:
        problem = self._problem()
        found = proportional_fitting(problem, problem.start(start), tol, max_iter, progress)
        is_unfinished = found.error > tol and found.iterations < max_iter
        if is_unfinished and self.junction is None and (tree := self._listed(_SAVING_FOR_NEWTON)):
            self.junction, factors = tree, problem.log_factors(found.logs)
            problem = self._problem()
            found = found._replace(logs=problem.start(factors))
        if found.error > tol and problem.can_evaluate:
            found = newton_cg(problem, found, tol, max_iter, progress)
        return problem.log_factors(found.logs), found.error, found.iterations

    def _problem(self) -> Problem:
        if self.junction is not None:
            return SparseProblem(self.junction, self._wanted)
        self.plan.check_memory(on_all_cells=True)
        return DenseProblem(self.plan.tree, self.plan.in_tree, self._wanted)

    @property
    def _dense_cost(self) -> float:
        cost = self.plan.sweep_cost
        if cost is None or cost.multiplications > self._dearest or not fits_in_memory(self.plan.memory):
            return math.inf
        return cost.multiplications + _STEP_COST * len(self.plan.tree.sweep)

    def _listed(self, saving: float) -> JunctionTree | None:
        plan, budget = (
            self.plan,
            min(self._dense_cost / saving - _SETTING_UP, self._dearest / _SAVING_FOR_NEWTON),
        )
        if budget <= 0:
            return None
        positive = [margin != -np.inf for margin in self._wanted]
        return junction_tree(positive, [block.axes for block in plan.in_tree], plan.shape, budget)


def _constraints(block: ConstraintBlock, log_margin: Array) -> Array:
    """The same with NaN in the cells that a removed term leaves free."""
    for axis in block.anchored:
        log_margin.swapaxes(0, block.axes.index(axis))[0] = np.nan
    return log_margin


def _handed_on(near: Product, plan: Plan) -> list[Array]:
    """Finite log-factors for the iterated blocks: each takes over the factors that lie inside it."""
    factors = {block.axes: np.zeros(sizes_of(block.axes, plan.shape)) for block in plan.iterated}
    for logs, scope in zip(near.logs, near.scopes, strict=True):
        host = scope if scope in factors else next(filter(set(scope).issubset, factors), None)
        if host is not None:
            factors[host] += spread(np.where(logs > -np.inf, logs, 0.0), scope, host)
    return [*factors.values(), *(np.zeros(sizes_of(block.axes, plan.shape)) for block in plan.fixed)]


def _log_conditional(part: ClosedForm, margin: Array, log_total: float) -> Array:
    logs = log(margin)
    if part.given:
        summed = tuple(place for place, axis in enumerate(part.block.axes) if axis not in part.given)
        given = margin.sum(summed, keepdims=True)
        logs -= np.log(np.where(given > 0, given, 1))
    else:
        logs -= log_total
    return logs
