"""What an item lists, in a form that can be counted before it is enumerated."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations
from math import comb

import numpy as np

from interactome.language.generators import Rows
from interactome.language.mistakes import Span
from interactome.model import MAX_TERMS, Term


@dataclass(frozen=True)
class Subsets:
    """Every choice of `size` axes from each row. Rows ascend; a row of `size` axes is one term."""

    rows: Rows
    size: int

    def terms(self) -> Iterator[Term]:
        return chain.from_iterable(combinations(row, self.size) for row in self.rows.tolist())


@dataclass(slots=True)
class Listing:
    span: Span
    removes: bool
    singles: list[Term] = field(default_factory=list)
    blocks: list[Subsets] = field(default_factory=list)
    wildcards: list[Term] = field(default_factory=list)  # the named part of each (a,b,*)
    doubt: str | None = None  # a warning, where the item is valid but cannot be what was meant

    def terms(self) -> Iterator[Term]:
        return chain(self.singles, *(block.terms() for block in self.blocks))

    def most_terms(self) -> int:
        """How many terms this adds if no two of its terms share a subset."""
        in_blocks = sum(len(b.rows) * count_subsets(b.rows.shape[1], b.size) for b in self.blocks)
        return in_blocks + sum(2 ** len(term) - 1 for term in self.singles)


def count_subsets(length: int, size: int) -> int:
    """The number of non-empty subsets of at most `size` out of `length`; past the limit it stops counting."""
    count = 0
    for k in range(1, size + 1):
        count += comb(length, k)
        if count > MAX_TERMS:
            break
    return count


_BATCH = 2**19
_MOST_BATCHES = 24


def surely_too_many(additions: list[Listing], n_modes: int) -> bool:
    """Whether the terms and their subsets, shared ones counted once, are seen to pass the limit.

    A term's fingerprint is the sum of its modes' random keys. A clash can only lower the count, so
    a yes is certain. Where the overlap is so heavy that this gives up, enumeration finds out.
    """
    keys = np.random.default_rng(0).integers(2**64, size=n_modes, dtype=np.uint64)
    seen = keys
    for batch, _ in zip(_fingerprints(_merged(additions), keys), range(_MOST_BATCHES), strict=False):
        seen = np.sort(np.concatenate([seen, batch]))
        seen = seen[np.append(True, seen[1:] != seen[:-1])]
        if len(seen) > MAX_TERMS:
            return True
    return False


def _merged(additions: list[Listing]) -> list[Subsets]:
    """One block for each form, those with most subsets first."""
    singles: dict[int, list[Term]] = {}
    for term in {term for listing in additions for term in listing.singles}:
        singles.setdefault(len(term), []).append(term)
    forms = {(length, length): [np.array(terms)] for length, terms in singles.items()}
    for block in (block for listing in additions for block in listing.blocks):
        forms.setdefault((block.rows.shape[1], block.size), []).append(block.rows)
    largest_first = sorted(forms, key=lambda form: -count_subsets(*form))
    return [Subsets(np.concatenate(forms[form]), form[1]) for form in largest_first]


def _fingerprints(blocks: list[Subsets], keys: np.ndarray) -> Iterator[np.ndarray]:
    pending: list[np.ndarray] = []
    for block in blocks:
        per_batch = max(1, _BATCH // count_subsets(block.rows.shape[1], block.size))
        # Neighbouring steps of a loop share most subsets, so each batch takes rows from all over.
        n_batches = -(-len(block.rows) // per_batch)
        for first in range(n_batches):
            pending += _subset_sums(keys[block.rows[first::n_batches]], block.size)
            if sum(map(len, pending)) >= _BATCH:
                yield np.concatenate(pending)
                pending = []
    if pending:
        yield np.concatenate(pending)


def _subset_sums(keys: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """For each number of columns up to `size`, the sums of every choice of that many."""
    sums, length = keys, keys.shape[1]
    yield sums.ravel()
    for k in range(1, size):
        # Choices are kept in the order of their last column, so those before column j are a prefix.
        sums = np.hstack([sums[:, : comb(j, k)] + keys[:, j, None] for j in range(k, length)])
        yield sums.ravel()
