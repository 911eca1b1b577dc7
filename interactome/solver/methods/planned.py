"""Carrying out a plan on the data's margins: the closed form, and IPF for the rest."""

import math
import sys

import numpy as np

from interactome.solver.arrays import Array, log
from interactome.solver.contraction.product import Solution
from interactome.solver.margins.reading import Margins
from interactome.solver.methods.ipf import iterate
from interactome.solver.methods.problem import Problem
from interactome.solver.planning.blocks import gather_factors
from interactome.solver.planning.plan import Closed, Plan


def solve(plan: Plan, margins: Margins, *, tol: float, max_iter: int) -> Solution:
    log_total = math.log(margins.arrays[0].sum())
    pairs = zip(plan.closed, margins.arrays, strict=False)
    logs = [_log_conditional(part, margin, log_total) for part, margin in pairs]
    error, iterations = 0.0, 0
    if plan.iterated:
        wanted = [log(margin) - log_total for margin in margins.arrays[len(plan.closed) :]]
        with np.errstate(under="ignore"):
            problem = Problem(plan.tree, plan.iterated, wanted)
        solution, error, iterations = iterate(problem, tol=tol, max_iter=max_iter)
        logs += problem.log_factors(solution)
    logs[0] += log_total + margins.log_unit
    error = max(error, sys.float_info.epsilon)  # not even a closed form escapes rounding
    return Solution(gather_factors(plan.model, plan.blocks, logs), error, iterations)


def _log_conditional(part: Closed, margin: Array, log_total: float) -> Array:
    logs = log(margin)
    if part.given:
        summed = tuple(place for place, axis in enumerate(part.block.axes) if axis not in part.given)
        given = margin.sum(summed, keepdims=True)
        logs -= np.log(np.where(given > 0, given, 1))
    else:
        logs -= log_total
    return logs
