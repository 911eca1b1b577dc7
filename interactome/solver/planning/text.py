"""A plan in words."""

import math
from collections.abc import Iterator, Sequence

from interactome._memory import format_bytes, memory_limit
from interactome._wording import big_number, counted
from interactome.model import Model
from interactome.model.text import term_text
from interactome.solver.planning.blocks import ConstraintBlock
from interactome.solver.planning.plan import Closed, Plan

_MOST_LISTED = 6


def describe(plan: Plan) -> str:
    """Numbered steps, one a line, and what they cost."""
    steps = [_reading(plan), *_closed_form(plan), *_iteration(plan)]
    return "\n".join([*(f"{number}. {step}" for number, step in enumerate(steps, 1)), _cost(plan)])


def describe_em(memory: int | None) -> str:
    """The same for a model with hidden modes, whose memory is None without the sizes of the others."""
    return (
        "1. From a seeded start, pass over the data for the margins expected on each factor (E-step).\n"
        "2. Scale the factors in turn to those margins (M-step), and repeat until the KL stops falling.\n"
        "3. Do so from several starts, and keep the best.\n"
    ) + _memory(memory)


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


def _conditional(model: Model, part: Closed) -> str:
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
