"""Items to the terms that they list."""

from collections.abc import Iterator
from math import comb

import numpy as np

from interactome.language import tree
from interactome.language.decompositions import rank_numbers, rank_sizes
from interactome.language.entries import PositionRange, Positions
from interactome.language.generators import Rows, check_count, joined_places, lone_mode, paired_places
from interactome.language.hidden import Hidden
from interactome.language.limits import MAX_STEPS, Budget, too_many_steps, too_many_terms
from interactome.language.listing import Listing, Subsets, count_subsets
from interactome.language.lists import Lists, are_fixed
from interactome.language.mistakes import Mistake, Span, shortened
from interactome.language.modes import Modes
from interactome.language.steps import Numbers, Steps, at
from interactome.model import MAX_TERMS
from interactome.model.families import decomposition_terms

_LONGEST_TERM = (MAX_TERMS + 1).bit_length() - 1


class Expansion:
    def __init__(self, spec: tree.Spec, modes: Modes | None, hidden: Hidden) -> None:
        self._spec, self._hidden = spec, hidden
        self._budget = Budget()
        self._steps_taken = 0
        self.positions = Positions(spec, modes, hidden, self._budget)
        self._lists = Lists(self.positions, self._budget)

    def listings(self) -> Iterator[Listing]:
        added: set[str] = set()  # since the last removal: adding these again changes nothing
        outside_loops = Steps()
        for change in self._spec.changes:
            text = self._spec.source(change.item.span)
            if change.removes:
                added.clear()
            elif text in added:
                continue
            n_hidden = len(self._hidden.names)
            listing = Listing(change.item.span, change.removes)
            self._item(change.item, outside_loops, listing)
            if not change.removes and len(self._hidden.names) == n_hidden:
                added.add(text)
            yield listing

    def written_axes(self, item: tree.Item) -> tuple[int, ...]:
        """The axes of a formula's tensor, in the order in which it lists them."""
        assert isinstance(item, tree.TermItem)
        return tuple(self._lists.axes(self._lists.runs(item.entries, item, Steps()), Steps(), 0, "tensor"))

    def _item(self, item: tree.Item, steps: Steps, listing: Listing) -> None:
        if isinstance(item, tree.Loop):
            self._loop(item, steps, listing)
        elif isinstance(item, tree.TermItem):
            self._term(item, steps, listing)
        elif isinstance(item, tree.Pairing):
            self._pairing(item, steps, listing)
        elif isinstance(item, tree.RankedGenerator):
            self._decomposition(item, steps, listing)
        else:
            self._generator(item, steps, listing)

    def _loop(self, loop: tree.Loop, steps: Steps, listing: Listing) -> None:
        # Going down through the ranges alone first refuses a long loop before any term is looked at.
        if not steps.variables:
            self._count_steps(loop, steps)
        inner = steps.nested(loop.variable.text, *self.positions.bounds(loop.range, steps))
        for item in loop.items:
            self._item(item, inner, listing)

    def _count_steps(self, loop: tree.Loop, steps: Steps) -> None:
        low, high = self.positions.bounds(loop.range, steps)
        count = int(np.broadcast_to(high - low + 1, steps.count).sum(dtype=float))
        if self._steps_taken + count > MAX_STEPS:
            raise too_many_steps(loop.range.span)
        self._budget.spend_numbers(2 * count * (len(steps.variables) + 1), loop.span)
        inner_loops = [item for item in loop.items if isinstance(item, tree.Loop)]
        if not inner_loops:
            self._steps_taken += count
            return
        inner = steps.nested(loop.variable.text, low, high)
        for item in inner_loops:
            self._count_steps(item, inner)

    def _term(self, item: tree.TermItem, steps: Steps, listing: Listing) -> None:
        is_open = self._has_wildcard(item, listing)
        runs = self._lists.runs([e for e in item.entries if not isinstance(e, tree.Wildcard)], item, steps)
        if are_fixed(runs):
            term = tuple(sorted(self._lists.axes(runs, steps, 0, "tensor" if self._spec.formula else "term")))
            self._budget.spend_terms(1, item.span)
            if not is_open:
                _check_size(len(term), len(term), item.span, listing)
            (listing.wildcards if is_open else listing.singles).append(term)
            return
        for rows, _, _ in self._lists.grouped(runs, 0, steps, "term"):
            self._budget.spend_terms(len(rows), item.span)
            if is_open:
                listing.wildcards += map(tuple, rows.tolist())
            else:
                _add_block(rows, rows.shape[1], item.span, listing)

    def _has_wildcard(self, item: tree.TermItem, listing: Listing) -> bool:
        wildcards = [entry for entry in item.entries if isinstance(entry, tree.Wildcard)]
        if not wildcards:
            return False
        if self._spec.formula:
            advice = "write its modes out, or a range such as 1..D for all the visible ones."
            raise Mistake("* cannot stand among a tensor's modes", wildcards[0].span, advice)
        if len(wildcards) > 1 or len(item.entries) == 1:
            advice = "write - (a,*) to remove every interaction of a."
            raise Mistake("* stands once in a term, beside at least one mode", wildcards[-1].span, advice)
        if not listing.removes:
            text = shortened(self._spec.source(item.span))
            advice = f"write - {text} to remove those terms, or star(a) to pair a mode a with every other."
            raise Mistake("* is for removal only", wildcards[0].span, advice)
        return True

    def _generator(self, item: tree.Generator, steps: Steps, listing: Listing) -> None:
        hub: list[PositionRange] = []
        count: Numbers = 0
        if item.head is not None and item.name == "star":
            hub = self._lists.runs([item.head], item, steps)
        elif item.head is not None:
            count = self.positions.number(item.head, steps)
        runs = self._lists.runs_or_all(item, steps)
        for rows, own_count, step in self._lists.grouped(runs, count, steps, "list", hub):
            length = rows.shape[1]
            if item.head is not None and not hub:
                check_count(item.name, own_count, length, item.head.span, steps.when(step))
            if length == 1 and item.name != "body" and not steps.variables:
                listing.doubt = lone_mode(item, self._spec)
            if item.name == "body":
                _add_block(rows, own_count, item.span, listing)
                self._budget.spend_terms(len(rows) * comb(length, own_count), item.span)
                continue
            for places in joined_places(item.name, own_count, length):
                self._budget.spend_terms(len(rows) * len(places), item.span)
                terms = rows[:, places].reshape(-1, places.shape[1])
                # Only a hub that is also in its list can meet itself.
                _add_block(terms[terms[:, 0] != terms[:, 1]], places.shape[1], item.span, listing)

    def _pairing(self, item: tree.Pairing, steps: Steps, listing: Listing) -> None:
        first, second = (self._lists.runs(entries, item, steps) for entries in (item.first, item.second))
        split = sum(run.high - run.low + 1 for run in first)
        for rows, own_split, step in self._lists.grouped(second, split, steps, "list", first):
            places = paired_places(item, own_split, rows.shape[1] - own_split, steps.when(step))
            self._budget.spend_terms(len(rows) * len(places), item.span)
            terms = rows[:, places].reshape(-1, 2)
            are_two = terms[:, 0] != terms[:, 1]
            # cross passes over a mode that is in both lists, as star passes over its hub.
            if item.name == "zip" and not are_two.all():
                problem = f"zip pairs mode {self._lists.quoted(int(terms[are_two.argmin(), 0]))} with itself"
                raise Mistake(problem, item.span, "give the two lists different modes at each place.")
            _add_block(terms[are_two], 2, item.span, listing)

    def _decomposition(self, item: tree.RankedGenerator, steps: Steps, listing: Listing) -> None:
        if listing.removes:
            advice = "leave out the -. To take a hidden mode r away from the others, write - (r,*)."
            raise Mistake(f"{item.name} makes new hidden modes, so it cannot be removed", item.span, advice)
        ranks = rank_numbers(item, self.positions, steps)
        runs = self._lists.runs_or_all(item, steps)
        for step in range(steps.count):  # each makes a mode, so the limit on modes soon ends a long loop
            axes = self._lists.axes(runs, steps, step, "list")
            sizes = rank_sizes(item, [at(rank, step) for rank in ranks], len(axes), steps.when(step))
            made = [self.positions.last_visible + index for index in self._hidden.make(sizes, item.span)]
            terms = decomposition_terms(item.name, axes, made)
            longest = max(map(len, terms))
            _check_size(longest, longest, item.span, listing)
            self._budget.spend_terms(len(terms), item.span)
            listing.singles += terms


def _add_block(rows: Rows, size: int, span: Span, listing: Listing) -> None:
    if len(rows):
        _check_size(rows.shape[1], size, span, listing)
        listing.blocks.append(Subsets(np.sort(rows, axis=1), size))


def _check_size(length: int, size: int, span: Span, listing: Listing) -> None:
    """Refuse every `size` out of `length` modes if they are too many, or cannot be removed."""
    if not listing.removes:
        if length > _LONGEST_TERM and count_subsets(length, size) > MAX_TERMS:
            raise too_many_terms(span, "with its subsets, this has")
    elif size == 1:
        advice = "one-body terms always stay. To remove every interaction of a mode a, write - (a,*)."
        raise Mistake("a one-body term cannot be removed", span, advice)
    elif comb(length, size) > MAX_TERMS:
        raise too_many_terms(span, "this lists")
