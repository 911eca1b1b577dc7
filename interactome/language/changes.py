"""Additions and removals, applied left to right to the set of terms."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, groupby

import numpy as np

from interactome.language import tree
from interactome.language.limits import Budget, too_many_terms
from interactome.language.listing import Listing, surely_too_many
from interactome.language.mistakes import Mistake, shortened
from interactome.model import MAX_TERMS, Model, Term, closure
from interactome.model.text import term_text


def check_counts(listings: list[Listing], n_modes: int) -> None:
    """Refuse too many terms before any is enumerated."""
    additions = [listing for listing in listings if not listing.removes]
    if n_modes + sum(listing.most_terms() for listing in additions) <= MAX_TERMS:
        return
    if surely_too_many(additions, n_modes):
        raise too_many_terms(max(reversed(additions), key=Listing.most_terms).span)
    budget = Budget()
    for removes, group in groupby(listings, key=lambda listing: listing.removes):
        if not removes:
            run = list(group)
            budget.spend_terms(min(MAX_TERMS, sum(map(Listing.most_terms, run))), run[0].span)


def apply_changes(spec: tree.Spec, listings: list[Listing]) -> set[Term]:
    active = _ActiveTerms()
    for removes, group in groupby(listings, key=lambda listing: listing.removes):
        if not removes:
            active.add(closure(chain.from_iterable(listing.terms() for listing in group)))
            continue
        for listing in group:
            if not active.remove(listing):
                raise _removes_nothing(spec, listing)
    return active.terms


def added_axes(listings: list[Listing]) -> set[int]:
    additions = [listing for listing in listings if not listing.removes]
    in_blocks = (np.unique(block.rows).tolist() for listing in additions for block in listing.blocks)
    return set(chain(*in_blocks, *(term for listing in additions for term in listing.singles)))


def check_hierarchical(model: Model, listings: list[Listing]) -> None:
    """Refuse a gap in a model with hidden modes: its fit sets each factor freely."""
    if model.is_hierarchical:
        return
    gap = model.removed_axes[0]
    cause = next(listing for listing in reversed(listings) if listing.removes and gap in listing.terms())
    above = next(factor for factor in model.factor_axes if set(gap) < set(factor))
    removed, stays = (shortened(term_text(model, term)) for term in (gap, above))
    problem = f"a model with hidden modes must be hierarchical, but {removed} is removed while {stays} stays"
    raise Mistake(problem, cause.span, f"to remove every term that contains it, write - {removed[:-1]},*).")


class _ActiveTerms:
    def __init__(self) -> None:
        self.terms: set[Term] = set()
        # For wildcards: the interactions of each axis, indexed only when one is met.
        self._holding: defaultdict[int, set[Term]] = defaultdict(set)
        self._not_indexed: list[set[Term]] = []
        self._budget = Budget()

    def add(self, terms: set[Term]) -> None:
        self._not_indexed.append(terms)
        self.terms |= terms

    def remove(self, listing: Listing) -> bool:
        """Whether there was anything to remove."""
        before = len(self.terms)
        self.terms.difference_update(listing.terms())
        for axes in set(listing.wildcards):
            self.terms.difference_update(self._containing(axes, listing))
        return len(self.terms) < before

    def _containing(self, axes: Term, listing: Listing) -> Iterable[Term]:
        while self._not_indexed:
            for term in self._not_indexed.pop():
                for axis in term if len(term) > 1 else ():
                    self._holding[axis].add(term)
        fewest, *others = sorted((self._holding[axis] for axis in axes), key=len)
        self._budget.spend_numbers(4 * len(fewest), listing.span)
        return fewest.intersection(*others)


def _removes_nothing(spec: tree.Spec, listing: Listing) -> Mistake:
    text = shortened(spec.source(listing.span))
    is_one_term = text.startswith("(") and not listing.wildcards
    problem = f"{text} is not there to remove" if is_one_term else f"no term of {text} is there to remove"
    advice = "this removes nothing. Items apply from left to right, so leave it out or move it after"
    return Mistake(problem, listing.span, f"{advice} the item that adds the term.")
