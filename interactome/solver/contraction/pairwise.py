"""Contractions of two arrays, on plain numbers or logarithms, and straight-line programs of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from string import ascii_letters
from typing import Any, NamedTuple

import numpy as np

from interactome._util.memory import check_memory
from interactome.solver.arrays import Array, Shape

# One contraction of two arrays, on plain numbers or on their logarithms.
#
# Arrays hold their axes in one agreed order, so that a contraction is described by the kind of
# each axis: which of the two operands and the result have it.

LEFT, RIGHT, KEPT = 1, 2, 4
_BATCH, _ROW, _COLUMN, _INNER = LEFT | RIGHT | KEPT, LEFT | KEPT, RIGHT | KEPT, LEFT | RIGHT

_NO_SHIFT = -1e300  # stands for the largest of nothing but -inf
_SMALLEST_MATRIX = 64
_SMALL = 2**16  # multiplications; up to here, the calls cost more than the arithmetic
_UNDERFLOW = 1e-280


class Repair(NamedTuple):
    """Cells of a result that were summed term by term."""

    cells: tuple[np.ndarray, ...]
    terms: tuple[np.ndarray, ...]  # indexes the broadcast operands, with a row for each cell
    shares: Array  # of each term in its cell


class Weights(NamedTuple):
    """The operands and result of a contraction, rescaled, for taking its derivative."""

    left: Array
    right: Array
    inverse: Array
    repair: Repair | None


class Pairwise:
    """Multiply two arrays and sum over the axes that are not kept."""

    def __init__(self, sizes: Shape, kinds: tuple[int, ...]) -> None:
        self._sizes, self._kinds = sizes, kinds
        self._left, self._right, self._kept = (
            tuple(size if kind & side else 1 for size, kind in zip(sizes, kinds, strict=True))
            for side in (LEFT, RIGHT, KEPT)
        )
        self._summed = tuple(axis for axis, kind in enumerate(kinds) if not kind & KEPT)
        if not self._summed:
            self.run = self._multiply
        elif {_ROW, _COLUMN, _INNER} == set(kinds) - {_BATCH}:
            self._prepare_matmul()
            self.run = self._small_matmul if len(kinds) == 3 and math.prod(sizes) < _SMALL else self._matmul
        elif (matvec := self._matvec_axes()) is not None:
            self._matrix_is_left, row, inner = matvec
            self._core_axes: list[Any] = [(row, inner), (inner, row), (row, inner)]
            self.run = self._matvec
        else:
            letters = ascii_letters[: len(kinds)]
            kept = "".join(letter for letter, kind in zip(letters, kinds, strict=True) if kind & KEPT)
            self._subscripts = f"{letters},{letters}->{kept}"
            self.run = self._einsum

    def run_on_logs(self, left: Array, right: Array) -> tuple[Array, Weights | None]:
        """The logarithm of the contraction of exp(left) and exp(right), whatever their range."""
        left, right = left.reshape(self._left), right.reshape(self._right)
        if not self._summed:
            return left + right, None
        left_shift = left.max(self._summed, keepdims=True, initial=_NO_SHIFT)
        right_shift = right.max(self._summed, keepdims=True, initial=_NO_SHIFT)
        left_weight, right_weight = np.exp(left - left_shift), np.exp(right - right_shift)
        total = self.run(left_weight, right_weight).reshape(self._kept)
        result = np.log(total) + left_shift + right_shift
        repair = None
        if total.min() < _UNDERFLOW:
            lost = total < _UNDERFLOW
            repair = self._repair(result, left, right, lost)
            total[lost] = np.inf
        return result, Weights(left_weight, right_weight, 1 / total, repair)

    def derivative(self, weights: Weights | None, left: Array, right: Array) -> Array:
        """How the result of `run_on_logs` changes when its operands change by `left` and `right`."""
        left, right = left.reshape(self._left), right.reshape(self._right)
        if weights is None:
            return left + right
        change = self.run(weights.left * left, weights.right) + self.run(weights.left, weights.right * right)
        change = change.reshape(self._kept) * weights.inverse
        if weights.repair is not None:
            cells, terms, shares = weights.repair
            change[cells] = (shares * self._gather(left, right, terms)).sum(axis=1)
        return change

    def _multiply(self, left: Array, right: Array) -> Array:
        return left.reshape(self._left) * right.reshape(self._right)

    def _einsum(self, left: Array, right: Array) -> Array:
        return np.einsum(self._subscripts, left.reshape(self._left), right.reshape(self._right))

    def _matvec_axes(self) -> tuple[bool, int, int] | None:
        """Which operand holds matrices that BLAS can use where they lie, and their two axes."""
        inner, last = self._summed[0], len(self._kinds) - 1
        rows = [
            axis for axis, kind in enumerate(self._kinds) if kind in (_ROW, _COLUMN) and last in (axis, inner)
        ]
        if not rows or len(self._summed) > 1 or self._kinds[inner] != _INNER:
            return None
        row = max(rows, key=self._sizes.__getitem__)
        worthwhile = self._sizes[row] * self._sizes[inner] >= _SMALLEST_MATRIX
        return (self._kinds[row] == _ROW, row, inner) if worthwhile else None

    def _matvec(self, left: Array, right: Array) -> Array:
        operands = left.reshape(self._left), right.reshape(self._right)
        matrices, vectors = operands if self._matrix_is_left else operands[::-1]
        return np.matmul(matrices, vectors, axes=self._core_axes)

    def _prepare_matmul(self) -> None:
        groups = [
            [axis for axis, kind in enumerate(self._kinds) if kind == wanted]
            for wanted in (_BATCH, _ROW, _INNER, _COLUMN)
        ]
        batch, rows, inner, columns = groups
        self._order = batch + rows + inner + columns
        n_batch, n_rows, n_inner, n_columns = (math.prod(self._sizes[a] for a in group) for group in groups)
        self._left_matrix, self._right_matrix = (n_batch, n_rows, n_inner), (n_batch, n_inner, n_columns)
        self._unfolded = [self._kept[axis] for axis in self._order]
        self._back = sorted(range(len(self._order)), key=self._order.__getitem__)
        left, right = ([size for size in operand if size > 1] for operand in (self._left, self._right))
        self._matrices = (left, right, rows > inner, inner > columns, rows > columns)

    def _matmul(self, left: Array, right: Array) -> Array:
        left = left.reshape(self._left).transpose(self._order).reshape(self._left_matrix)
        right = right.reshape(self._right).transpose(self._order).reshape(self._right_matrix)
        return (_for_blas(left) @ _for_blas(right)).reshape(self._unfolded).transpose(self._back)

    def _small_matmul(self, left: Array, right: Array) -> Array:
        """Two small matrices, with as few calls as can be: a long chain has thousands."""
        left_shape, right_shape, is_left_turned, is_right_turned, is_turned = self._matrices
        left, right = left.reshape(left_shape), right.reshape(right_shape)
        left, right = left.T if is_left_turned else left, right.T if is_right_turned else right
        return right.T.dot(left.T) if is_turned else left.dot(right)

    def _repair(self, result: Array, left: Array, right: Array, lost: np.ndarray) -> Repair | None:
        """Sum term by term where the operands peak in different places and their product underflowed."""
        present = (np.isfinite(operand).astype(np.float64) for operand in (left, right))
        cells = np.nonzero(lost & (self.run(*present).reshape(self._kept) > 0))
        if not len(cells[0]):  # they are true zeros
            return None
        summed = [size // kept for size, kept in zip(self._sizes, self._kept, strict=True)]
        n_bytes = 8 * (len(summed) + 3) * len(cells[0]) * math.prod(summed)
        check_memory(n_bytes, "summing factors of such a wide range", "Set the data's tiniest cells to zero.")
        pairs = zip(cells, np.indices(summed), strict=True)
        terms = tuple(levels[:, None] + offsets.ravel() for levels, offsets in pairs)
        logs = self._gather(left, right, terms)
        result[cells] = np.logaddexp.reduce(logs, axis=1)
        return Repair(cells, terms, np.exp(logs - result[cells][:, None]))

    def _gather(self, left: Array, right: Array, terms: tuple[np.ndarray, ...]) -> Array:
        return np.broadcast_to(left, self._sizes)[terms] + np.broadcast_to(right, self._sizes)[terms]


def _for_blas(matrices: Array) -> Array:
    # Without a unit stride in the matrix, numpy would fall back on a slow loop of its own.
    return matrices if matrices.itemsize in matrices.strides[1:] else np.ascontiguousarray(matrices)


@lru_cache(maxsize=4096)
def pairwise(sizes: Shape, kinds: tuple[int, ...]) -> Pairwise:
    """The contraction for axes of these sizes and kinds, with like neighbours fused."""
    fused_sizes: list[int] = []
    fused_kinds: list[int] = []
    for size, kind in zip(sizes, kinds, strict=True):
        if fused_kinds[-1:] == [kind]:
            fused_sizes[-1] *= size
        else:
            fused_sizes.append(size)
            fused_kinds.append(kind)
    return Pairwise(tuple(fused_sizes) or (1,), tuple(fused_kinds) or (_BATCH,))


# Straight-line programs of contractions over numbered slots.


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
