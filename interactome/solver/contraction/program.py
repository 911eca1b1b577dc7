"""Straight-line programs of contractions over numbered slots."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from interactome.solver.arrays import Array, Shape
from interactome.solver.contraction.pairwise import Pairwise


class Contraction(NamedTuple):
    """Contract the arrays in two slots into a third."""

    contraction: Pairwise
    left: int
    right: int
    result: int
    spent: tuple[int, ...] = ()  # slots that nothing later reads


class Visit(NamedTuple):
    """The outward message of a factor is ready in a slot, and broadcasts with this shape."""

    factor: int
    slot: int
    shape: Shape | None  # None leaves it as it lies


Program = list[Contraction | Visit]
Contract = Callable[[Pairwise, Array, Array], Array]


def on_numbers(contraction: Pairwise, left: Array, right: Array) -> Array:
    return contraction.run(left, right)


def on_logs(contraction: Pairwise, left: Array, right: Array) -> Array:
    return contraction.run_on_logs(left, right)[0]


def run(program: Program, slots: dict[int, Array], contract: Contract) -> Iterator[tuple[int, Array]]:
    """Run a program, pausing at each visit with the factor's number and its outward message."""
    for step in program:
        if isinstance(step, Visit):
            yield (
                step.factor,
                slots[step.slot] if step.shape is None else slots[step.slot].reshape(step.shape),
            )
            continue
        slots[step.result] = contract(step.contraction, slots[step.left], slots[step.right])
        for slot in step.spent:
            del slots[slot]


def with_releases(steps: Sequence[Contraction | Visit], n_inputs: int) -> Program:
    """Mark where each result is last read, so that few are held at once."""
    needed = set(range(n_inputs))
    program: Program = []
    for step in reversed(steps):
        if isinstance(step, Visit):
            needed.add(step.slot)
        else:
            needed.discard(step.result)
            step = Contraction(*step[:4], tuple({step.left, step.right} - needed))
            needed.update(step.spent)
        program.append(step)
    return program[::-1]
