"""The plan: which factors have a closed form (Graham reduction), and what the rest cost."""

import math
import warnings
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from interactome._util.errors import InteractomeWarning, SpecError
from interactome._util.memory import check_memory, format_bytes, memory_limit
from interactome._util.wording import big_number, counted
from interactome.model import Model
from interactome.model.text import term_text
from interactome.solver.arrays import Array, Box, Scope, Shape, sizes_of, spread
from interactome.solver.constraints import factor_scopes
from interactome.solver.contraction.product import Product
from interactome.solver.contraction.tree import Cost, Tree

# A model's constraints, grouped into blocks that can each be met in one step.


class ConstraintBlock(NamedTuple):
    """Every term between `anchored` and `axes`.

    Together these terms fix the margin on `axes` in the cells where no anchored mode is at its
    first level. A factor with all its subsets is one block with nothing anchored.
    """

    axes: Scope
    anchored: Scope = ()

    @property
    def cells(self) -> Box:
        """The index of the margin's constrained cells."""
        return tuple(slice(int(axis in self.anchored), None) for axis in self.axes)


def find_blocks(model: Model) -> tuple[ConstraintBlock, ...]:
    """Cover the model's terms with few, large blocks, leaving out modes of size one."""
    sizes = model.shape or (2,) * len(model.modes)
    if model.is_hierarchical and 1 not in sizes:
        return tuple(map(ConstraintBlock, model.factor_axes))
    # A term with a mode of size one has no index in B.
    terms = [(), *(term for term in model.term_axes if 1 not in sizes_of(term, sizes))]
    whole: dict[Scope, None] = {}  # terms that come with all their subsets
    for term in terms:
        if all(facet in whole for facet in _facets(term)):
            whole[term] = None
    inner = {facet for term in whole for facet in _facets(term)}
    blocks = [ConstraintBlock(term) for term in whole if term not in inner]
    active, covered = set(terms), set(whole)
    for term in reversed(terms):
        if term not in covered:
            members = _widest_interval(term, active, sizes)
            covered.update(members)
            blocks.append(ConstraintBlock(term, members[-1]))
    return tuple(blocks)


def gather_factors(model: Model, blocks: Sequence[ConstraintBlock], logs: Sequence[Array]) -> Product:
    """Add each block's log-array to a factor that contains it. The result may share memory with `logs`."""
    assert model.shape is not None
    factors: dict[Scope, Array | None] = dict.fromkeys(model.factor_axes)
    for (axes, _), values in zip(blocks, logs, strict=True):
        host = axes if axes in factors else next(filter(set(axes).issubset, factors))
        part, held = spread(values, axes, host), factors[host]
        factors[host] = part if held is None else held + part
    whole = [_filled(values, sizes_of(scope, model.shape)) for scope, values in factors.items()]
    return Product(whole, model.factor_axes, model.shape)


def _filled(values: Array | None, shape: Shape) -> Array:
    if values is not None and values.shape == shape:
        return values
    return np.full(shape, 0.0 if values is None else values)


def _facets(term: Scope) -> list[Scope]:
    return list(combinations(term, len(term) - 1)) if term else []


def _widest_interval(term: Scope, active: set[Scope], sizes: Sequence[int]) -> list[Scope]:
    """Active terms from `term` down to the last one, with every set in between."""
    members = [term]
    # Small modes are freed first: anchoring one leaves a large share of the cells unconstrained.
    for axis in sorted(term, key=sizes.__getitem__):
        without = [tuple(other for other in member if other != axis) for member in members]
        if active.issuperset(without):
            members += without
    return members


# The plan: how little work a model needs, decided from its graph before any data is read.

_NOMINAL_SIZE = 10  # stands in for sizes that are not known
# Copies held at the worst moment: of an iterated margin (mostly the accelerator's history),
# of one with a closed form, and of the message being computed.
_ITERATED_COPIES, _CLOSED_COPIES, _WORKING_COPIES = 32, 3, 3


class ClosedForm(NamedTuple):
    """A block whose factor is its margin divided by the margin on `given`."""

    block: ConstraintBlock
    given: Scope


@dataclass(frozen=True)
class Plan:
    """Which factors have a closed form, and how the rest are iterated. `str(plan)` explains it."""

    model: Model
    closed: tuple[ClosedForm, ...]
    iterated: tuple[ConstraintBlock, ...]
    fixed: tuple[
        ConstraintBlock, ...
    ] = ()  # the factor of the impossible cells, unless another has its modes

    @property
    def blocks(self) -> tuple[ConstraintBlock, ...]:
        return (*(part.block for part in self.closed), *self.iterated)

    @property
    def in_tree(self) -> tuple[ConstraintBlock, ...]:
        return (*self.iterated, *self.fixed)

    @property
    def shape(self) -> tuple[int, ...]:
        return _shape(self.model)

    @cached_property
    def tree(self) -> Tree:
        return Tree([block.axes for block in self.in_tree], self.shape)

    @cached_property
    def sweep_cost(self) -> Cost | None:
        """The cost of one sweep, or None if it is far beyond this machine's memory."""
        return self.tree.cost(self.tree.sweep) if self.tree.within_reach else None

    @cached_property
    def memory(self) -> int:
        """About how many bytes a fit needs besides its data. Newton steps are taken only if more is free."""
        if not self.iterated:
            return self.margin_memory
        cost = self.sweep_cost
        held, largest = (cost.held, cost.largest) if cost else (self.tree.widest,) * 2
        return self.margin_memory + 8 * (held + _WORKING_COPIES * largest)

    @property
    def margin_memory(self) -> int:
        """The part of `memory` that no zeros in the data can spare."""
        closed = self.count_cells([part.block for part in self.closed])
        return 8 * (_CLOSED_COPIES * closed + _ITERATED_COPIES * self.count_cells(self.in_tree))

    def count_cells(self, blocks: Sequence[ConstraintBlock]) -> int:
        return sum(math.prod(sizes_of(block.axes, self.shape)) for block in blocks)

    def check_memory(self, *, on_all_cells: bool = False) -> None:
        """Before the margins are known, only they count: their zeros may leave few cells to work on."""
        advice = "Use smaller interactions, or fewer that form loops; `interactome explain` shows the plan."
        check_memory(self.memory if on_all_cells else self.margin_memory, "fitting this spec", advice)

    def __str__(self) -> str:

        return describe(self)


@lru_cache(maxsize=64)
def make_plan(model: Model, impossible: Scope = ()) -> Plan:
    """Plan the fit of a model. This never fails: `check_memory` refuses a plan that is too large.

    `impossible` is the modes that decide which cells are. Inside a factor, its margin is zero there anyway.
    """
    blocks = find_blocks(model)
    is_covered = any(not block.anchored and set(impossible).issubset(block.axes) for block in blocks)
    fixed = (
        () if is_covered else (ConstraintBlock(impossible, anchored=impossible),)
    )  # so never peeled, nor a host
    closed = _graham_reduction(
        sorted(blocks + fixed, key=lambda block: -math.prod(sizes_of(block.axes, _shape(model))))
    )
    peeled = {part.block for part in closed}
    return Plan(model, closed, tuple(block for block in blocks if block not in peeled), fixed)


def _shape(model: Model) -> tuple[int, ...]:
    return model.shape or (_NOMINAL_SIZE,) * len(model.modes)


def _graham_reduction(blocks: Sequence[ConstraintBlock]) -> tuple[ClosedForm, ...]:
    """Graham reduction: take off, from the last, each block that meets all the rest inside one other block.

    The rest fix the margin where they meet, so the block's factor is the data's conditional
    distribution given those modes. Nothing is left of a decomposable model.
    """
    holders: dict[int, dict[ConstraintBlock, None]] = defaultdict(dict)
    for block in blocks:
        for axis in block.axes:
            holders[axis][block] = None
    closed: dict[ConstraintBlock, Scope] = {}
    pending = deque(blocks)
    while pending:
        block = pending.pop()
        given = tuple(axis for axis in block.axes if len(holders[axis]) > 1)
        if block in closed or block.anchored or (given and given == block.axes):
            continue
        if given:
            others = (other for other in holders[given[0]] if other != block and not other.anchored)
            host = next((other for other in others if set(given).issubset(other.axes)), None)
            if host is None:
                continue
            pending.appendleft(host)
        closed[block] = given
        for axis in block.axes:
            del holders[axis][block]
    return tuple(ClosedForm(*part) for part in reversed(closed.items()))


# A plan in words.

_MOST_LISTED = 6


def describe(plan: Plan) -> str:
    """Numbered steps, one a line, and what they cost."""
    steps = [_reading(plan), *_closed_form(plan), *_iteration(plan)]
    return "\n".join([*(f"{number}. {step}" for number, step in enumerate(steps, 1)), _cost(plan)])


def describe_em(model: Model, memory: int | None) -> str:
    """The same for a model that EM fits, whose memory is None without the sizes of the modes."""
    change = (
        "Divide each by the margin on its parents"
        if model.is_directed
        else "Scale the factors in turn to those margins"
    )
    steps = [
        "From a seeded start, pass over the data for the margins expected on each factor (E-step).",
        f"{change} (M-step), and repeat until the KL stops falling."
        + " Copies of a tied tensor pool their margins." * bool(model.ties),
        *["Do so from several starts, and keep the best."] * bool(model.hidden),
    ]
    return "\n".join([*(f"{number}. {step}" for number, step in enumerate(steps, 1)), _memory(memory)])


def _reading(plan: Plan) -> str:
    blocks = list({block.axes: block for block in plan.blocks}.values())
    margins = counted(len(blocks), "margin")
    if plan.model.shape is None:
        return f"Read the data once, and keep only {margins}."
    cells, kept = counted(math.prod(plan.shape), "cell"), counted(plan.count_cells(blocks), "number")
    return f"Read the data ({cells}) once, and keep only {margins} ({kept})."


def _closed_form(plan: Plan) -> Iterator[str]:
    if plan.closed:
        formula = _shortened([_conditional(plan.model, part) for part in plan.closed])
        if plan.iterated:
            yield f"Take these factors straight from the margins: {formula}."
        else:
            yield f"Multiply {formula}. This closed form is exact, so nothing is iterated."


def _iteration(plan: Plan) -> Iterator[str]:
    if not plan.iterated:
        return
    names = _shortened([_block_text(plan.model, block) for block in plan.iterated])
    step = f"Scale {names} in turn until their margins match; if that is slow, take Newton steps."
    if any(block.anchored for block in plan.iterated):
        step += " A removed term leaves a margin free at the first level of a mode marked ′."
    yield step


def _memory(memory: int | None) -> str:
    if memory is None:
        return "The cost depends on the sizes of the modes."
    if memory > memory_limit():
        return (
            f"This would take {format_bytes(memory)} of memory, and the limit on this machine is "
            f"{format_bytes(memory_limit())}, so a fit would be refused."
        )
    return f"Memory: about {format_bytes(memory)}."


def _cost(plan: Plan) -> str:
    memory = None if plan.model.shape is None else plan.memory
    if memory is not None and plan.margin_memory <= memory_limit() < memory:
        return f"{_memory(memory)} Zeros in the data's margins may leave few enough cells."
    if memory is None or memory > memory_limit() or not plan.iterated or plan.sweep_cost is None:
        return _memory(memory)
    work, _, _, largest = plan.sweep_cost
    way = "works on the dense tensor" if largest == math.prod(plan.shape) else "never forms the dense tensor"
    return f"A sweep takes {big_number(work)} multiplications and {way}. {_memory(memory)}"


def _conditional(model: Model, part: ClosedForm) -> str:
    new = _names(model, [axis for axis in part.block.axes if axis not in part.given])
    return f"P({new} | {_names(model, part.given)})" if part.given else f"P({new})"


def _block_text(model: Model, block: ConstraintBlock) -> str:
    names = (_names(model, [axis]) + "′" * (axis in block.anchored) for axis in block.axes)
    return f"({','.join(names)})"


def _names(model: Model, axes: Sequence[int]) -> str:
    return term_text(model, axes)[1:-1]


def _shortened(items: Sequence[str]) -> str:
    if len(items) <= _MOST_LISTED:
        return " ".join(items)
    return f"{' '.join(items[: _MOST_LISTED - 2])} … {items[-1]} ({len(items):,} in all)"


# The plan for a Bayesian network with nothing hidden.

_CONDITIONAL_COPIES = 12  # the margins, the conditionals, and the indices that tie and normalise them


@dataclass(frozen=True)
class DirectedPlan:
    model: Model

    @property
    def memory(self) -> int:
        return 8 * _CONDITIONAL_COPIES * _factor_cells(self.model)

    def check_memory(self) -> None:
        check_memory(self.memory, "fitting this spec", "Give each mode fewer parents.")

    def __str__(self) -> str:
        pooling = " Copies of a tied tensor pool their margins first." * bool(self.model.ties)
        return (
            "1. Read the data once, and keep only the margin on each mode with its parents.\n"
            "2. Divide each by the margin on the parents. This closed form is exact, so nothing is iterated."
            f"{pooling}\n{_memory(None if self.model.shape is None else self.memory)}"
        )


def _factor_cells(model: Model) -> int:
    sizes = model.known_sizes("a fit")
    return sum(math.prod(sizes_of(scope, sizes)) for scope in factor_scopes(model))


# The plan for EM, with hidden modes or tied tensors. It has no closed form, so this is mostly its size.

# For each cell of the table, so many parameters get a warning, and so many a refusal; unless they are few.
_TOO_MANY, _FAR_TOO_MANY = (20, 2000), (1000, 200_000)
# Of the factors: the current, trial and best points, their margins, and the steps between them.
_COPIES = 16
_EM_WORKING_COPIES = 3


@dataclass(frozen=True)
class HiddenPlan:
    model: Model

    @property
    def memory(self) -> int:
        """About how many bytes EM needs besides its data."""
        whole = Tree(factor_scopes(self.model), self.model.known_sizes("a fit"))
        held = whole.cost(whole.sweep).cells if whole.within_reach else whole.widest
        return 8 * (_COPIES * _factor_cells(self.model) + _EM_WORKING_COPIES * held)

    def check_memory(self) -> None:
        check_memory(self.memory, "fitting this spec", "Use smaller hidden modes, or fewer that form loops.")

    def __str__(self) -> str:
        return describe_em(self.model, None if self.model.shape is None else self.memory)


def check_parameter_count(model: Model) -> None:
    """Refuse hidden modes that are absurdly large for the table, and warn of those that are far too large."""
    if not model.hidden:
        return
    count, n_cells = model.n_params, math.prod(model.shape or ())
    is_warned, is_refused = (count > max(a_cell * n_cells, few) for a_cell, few in (_TOO_MANY, _FAR_TOO_MANY))
    message = (
        f"this spec has {counted(count, 'parameter')} for a table of {counted(n_cells, 'cell')}, which "
        "determines at most one for each cell. Smaller hidden modes fit as well, and far sooner."
    )
    if is_refused:
        HiddenPlan(model).check_memory()
        raise SpecError(message)
    if is_warned:
        warnings.warn(message, InteractomeWarning, stacklevel=5)


def plan_for(model: Model) -> Plan | DirectedPlan | HiddenPlan:
    if model.is_directed and not model.hidden:
        return DirectedPlan(model)
    return HiddenPlan(model) if model.hidden or model.ties else make_plan(model)
