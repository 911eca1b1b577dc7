"""Sets of terms, each an ascending tuple of 0-based axes, and the basis B that they span."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import combinations, product
from math import comb, prod

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import SpecError
from interactome._util.memory import check_memory

Term = tuple[int, ...]

MAX_TERMS = 2**20
_FEW_SUBSETS = 1000  # up to here, meeting a subset many times costs less than avoiding it
LONGEST_RANKED = 4  # modes; a longer part of a tied tensor counts in full, as its rank would cost too much


def in_order(terms: Iterable[Term]) -> tuple[Term, ...]:
    """Sort by length and then by position."""
    return tuple(sorted(sorted(terms), key=len))


def closure(listed: Iterable[Term]) -> set[Term]:
    """The listed terms and all their non-empty subsets."""
    terms = set(listed)
    if sum(1 << len(term) for term in terms) <= _FEW_SUBSETS:
        return {
            part for term in terms for length in range(len(term)) for part in combinations(term, length + 1)
        }
    return terms.union(factors_and_gaps(terms)[1])


def factors_and_gaps(terms: Iterable[Term]) -> tuple[list[Term], list[Term]]:
    """The maximal terms, and those of their subsets that are not terms themselves."""
    by_length: defaultdict[int, set[Term]] = defaultdict(set)
    for term in terms:
        by_length[len(term)].add(term)
    longest = max(by_length, default=0)
    _check_count(2**longest - 1)
    factors: list[Term] = []
    gaps: list[Term] = []
    above: set[Term] = set()
    count = 0
    for length in range(longest, 0, -1):
        covered = _subsets(length, factors, above)
        factors += by_length[length] - covered
        gaps += covered - by_length[length]
        above = covered | by_length[length]
        count += len(above)
        _check_count(count)
    return factors, gaps


def _subsets(length: int, factors: list[Term], above: set[Term]) -> set[Term]:
    """Every subset of this length, from the factors or from the layer above, whichever repeats less."""
    from_factors = sum(comb(len(factor), length) for factor in factors)
    subsets: set[Term] = set()
    for source in factors if from_factors <= len(above) * (length + 1) else above:
        subsets.update(combinations(source, length))
        _check_count(len(subsets))
    return subsets


def _check_count(count: int) -> None:
    if count > MAX_TERMS:
        raise SpecError(f"this model has more than {MAX_TERMS:,} terms, the limit. Use smaller factors.")


def basis_count(terms: Iterable[Term], sizes: Sequence[int]) -> int:
    return 1 + sum(prod(sizes[axis] - 1 for axis in term) for term in terms)


def tied_count(tensors: Sequence[Term], ties: Sequence[Term], sizes: Sequence[int]) -> int:
    """As `basis_count`, but a part of a tied tensor counts once, however many terms it stands on."""
    tied = {index for group in ties for index in group}
    free = closure(tuple(sorted(axes)) for index, axes in enumerate(tensors) if index not in tied)
    count, parts = basis_count(free, sizes), []
    for group in ties:
        for places in closure([tuple(range(len(tensors[group[0]])))]):
            copies = (tuple(tensors[index][place] for place in places) for index in group)
            if not (part := [axes for axes in copies if tuple(sorted(axes)) not in free]):
                continue
            if len(places) > LONGEST_RANKED:
                count += prod(sizes[axis] - 1 for axis in part[0])
            else:
                parts.append(part)
    return count + _rank_of_parts(parts, sizes)


def _rank_of_parts(parts: Sequence[Sequence[Term]], sizes: Sequence[int]) -> int:
    """Entries can repeat each other, as S[1,2] and S[2,1] do in S[a,b] S[b,a], if they have the same levels.

    Any choice of so many levels has the same rank, so it is found for the first few and multiplied.
    """
    by_levels = defaultdict(list)
    for copies in parts:
        shape = [sizes[axis] for axis in copies[0]]
        for cell in product(*(range(min(size - 1, len(shape))) for size in shape)):
            row = Counter(frozenset(zip(axes, cell, strict=True)) for axes in copies)
            by_levels[tuple(sorted(zip(shape, cell, strict=True)))].append(row)
    rank = 0
    for levels, rows in by_levels.items():
        n_used = Counter(size for size, _ in set(levels))
        if all(level < n_used[size] for size, level in levels):
            columns = set().union(*rows)
            own = int(np.linalg.matrix_rank([[row[column] for column in columns] for row in rows]))
            rank += own * prod(comb(size - 1, n) for size, n in n_used.items())
    return rank


def conditional_count(tensors: Sequence[Term], ties: Sequence[Term], sizes: Sequence[int]) -> int:
    """One for the total, and the free entries of each conditional, whose first axis sums to one."""
    repeats = {index for group in ties for index in group[1:]}
    own = (axes for index, axes in enumerate(tensors) if index not in repeats)
    return 1 + sum((sizes[child] - 1) * prod(sizes[axis] for axis in parents) for child, *parents in own)


def build_basis(terms: Sequence[Term], shape: Sequence[int]) -> NDArray[np.int64]:
    """The origin and each index that is past the first level on exactly one term's modes."""
    count = basis_count(terms, shape)
    check_memory(
        16 * count * len(shape),  # sorting makes a second copy
        f"B, with {count:,} rows,",
        "Use fewer or smaller interactions; n_params counts B without building it.",
    )
    basis = np.zeros((count, len(shape)), dtype=np.int64)
    start = 1
    for term in terms:
        block = np.indices([shape[axis] - 1 for axis in term]).reshape(len(term), -1).T + 1
        basis[start : start + len(block), list(term)] = block
        start += len(block)
    return basis[np.lexsort(basis.T[::-1])]
