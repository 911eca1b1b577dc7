"""Items to the terms that they list."""

from collections.abc import Iterator
from math import comb

import numpy as np

from interactome.language import tree
from interactome.language.entries import Positions, Run
from interactome.language.generators import Rows, check_count, joined_places
from interactome.language.limits import MAX_STEPS, Budget, too_many_steps, too_many_terms
from interactome.language.listing import Block, Listing, count_subsets
from interactome.language.mistakes import Mistake, Span, quoted, shortened
from interactome.language.modes import Modes
from interactome.language.names import has_only_numbers, is_bare_d, mode_entries
from interactome.language.steps import Numbers, Steps, at, first_step
from interactome.model import MAX_MODES, MAX_TERMS

_LONGEST_TERM = (MAX_TERMS + 1).bit_length() - 1
_GROUP_COST = 2**13  # the calls made for one group of steps take as long as this many numbers


class Expansion:
    def __init__(self, spec: tree.Spec, modes: Modes | None) -> None:
        self._spec = spec
        self._budget = Budget()
        self._steps_taken = 0
        self.positions = Positions(spec, modes, self._budget)

    def listings(self) -> Iterator[Listing]:
        added: set[str] = set()  # since the last removal: adding these again changes nothing
        outside_loops = Steps()
        for change in self._spec.changes:
            text = self._spec.source(change.item.span)
            if change.removes:
                added.clear()
            elif text in added:
                continue
            else:
                added.add(text)
            listing = Listing(change.item.span, change.removes)
            self._item(change.item, outside_loops, listing)
            yield listing

    def _item(self, item: tree.Item, steps: Steps, listing: Listing) -> None:
        if isinstance(item, tree.Loop):
            self._loop(item, steps, listing)
        elif isinstance(item, tree.TermItem):
            self._term(item, steps, listing)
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
        runs = self._runs([e for e in item.entries if not isinstance(e, tree.Wildcard)], item, steps)
        if _are_fixed(runs):
            term = tuple(sorted(self._axes(runs, steps, 0, "term")))
            self._budget.spend_terms(1, item.span)
            if not is_open:
                _check_size(len(term), len(term), item.span, listing)
            (listing.wildcards if is_open else listing.singles).append(term)
            return
        for rows, _, _ in self._lists(runs, 0, steps, "term"):
            self._budget.spend_terms(len(rows), item.span)
            if is_open:
                listing.wildcards += map(tuple, rows.tolist())
            else:
                _add_block(rows, rows.shape[1], item.span, listing)

    def _has_wildcard(self, item: tree.TermItem, listing: Listing) -> bool:
        wildcards = [entry for entry in item.entries if isinstance(entry, tree.Wildcard)]
        if not wildcards:
            return False
        if len(wildcards) > 1 or len(item.entries) == 1:
            advice = "write - (a,*) to remove every interaction of a."
            raise Mistake("* stands once in a term, beside at least one mode", wildcards[-1].span, advice)
        if not listing.removes:
            text = shortened(self._spec.source(item.span))
            advice = f"write - {text} to remove those terms, or star(a) to pair a mode a with every other."
            raise Mistake("* is for removal only", wildcards[0].span, advice)
        return True

    def _generator(self, item: tree.Generator, steps: Steps, listing: Listing) -> None:
        hub: list[Run] = []
        count: Numbers = 0
        if item.head is not None and item.name == "star":
            hub = self._runs([item.head], item, steps)
        elif item.head is not None:
            count = self.positions.number(item.head, steps)
        runs = (
            self._runs(item.entries, item, steps) if item.entries else [self.positions.all_modes(item.span)]
        )
        for rows, own_count, step in self._lists(runs, count, steps, "list", hub):
            length = rows.shape[1]
            if item.head is not None and not hub:
                check_count(item.name, own_count, length, item.head.span, steps.when(step))
            if item.name == "body":
                _add_block(rows, own_count, item.span, listing)
                self._budget.spend_terms(len(rows) * comb(length, own_count), item.span)
                continue
            for places in joined_places(item.name, own_count, length):
                self._budget.spend_terms(len(rows) * len(places), item.span)
                terms = rows[:, places].reshape(-1, places.shape[1])
                # Only a hub that is also in its list can meet itself.
                _add_block(terms[terms[:, 0] != terms[:, 1]], places.shape[1], item.span, listing)

    def _runs(
        self, entries: list[tree.Entry], item: tree.TermItem | tree.Generator, steps: Steps
    ) -> list[Run]:
        among_numbers = any(map(is_bare_d, mode_entries(item))) and has_only_numbers(item, steps.variables)
        runs: list[Run] = []
        for entry in entries:
            if isinstance(entry, tree.Wildcard):
                advice = "write 1..D for all modes. * is for removal only, as in - (a,b,*)."
                raise Mistake("* cannot stand in a generator", entry.span, advice)
            runs += self.positions.runs(entry, steps, among_numbers)
        return runs

    def _axes(self, runs: list[Run], steps: Steps, step: int, where: str) -> list[int]:
        """The 0-based axes of a list at one step."""
        axes: dict[int, None] = {}
        for run in runs:
            for axis in range(at(run.low, step) - 1, at(run.high, step)):
                if axis in axes:
                    when = "" if _are_fixed(runs) else steps.when(step)
                    name = quoted(self.positions.name_of(axis + 1).strip('"'))
                    problem = f"mode {name} is in this {where} twice{when}"
                    raise Mistake(problem, run.span, "write each mode once.")
                axes[axis] = None
        return list(axes)

    def _lists(
        self, runs: list[Run], count: Numbers, steps: Steps, where: str, hub: list[Run] | None = None
    ) -> Iterator[tuple[Rows, int, int]]:
        """For each group of steps with lists of one form: their axes, any hub first; the count; a step."""
        leading = hub or []
        if _are_fixed(leading + runs) and isinstance(count, int):
            yield (
                np.array([self._axes(leading, steps, 0, where) + self._axes(runs, steps, 0, where)]),
                count,
                0,
            )
            return
        lengths = [1 if run.low is run.high else run.high - run.low + 1 for run in leading + runs]
        if (step := first_step(sum(lengths) > MAX_MODES + len(leading))) is not None:
            self._axes(runs, steps, step, where)  # raises, as so long a list must repeat a mode
        for group in _alike([count, *lengths], steps.count):
            first = int(group[0])
            widths = [at(length, first) for length in lengths]
            self._budget.spend_numbers(2 * len(group) * sum(widths) + _GROUP_COST, runs[0].span)
            starts = (np.broadcast_to(run.low, steps.count)[group, None] for run in leading + runs)
            rows = np.hstack([start + np.arange(-1, w - 1) for start, w in zip(starts, widths, strict=True)])
            ascending = np.sort(rows[:, len(leading) :], axis=1)
            if (row := first_step((ascending[:, 1:] == ascending[:, :-1]).any(axis=1))) is not None:
                self._axes(runs, steps, int(group[row]), where)  # raises
            yield rows, at(count, first), first


def _are_fixed(runs: list[Run]) -> bool:
    return all(isinstance(run.low, int) and isinstance(run.high, int) for run in runs)


def _alike(keys: list[Numbers], count: int) -> list[Rows]:
    """The steps, grouped so that each of the keys is constant within a group."""
    varying = [key for key in keys if not isinstance(key, int) and (key != key[0]).any()]
    if not varying:
        return [np.arange(count)]
    order = np.lexsort(varying)
    changes = np.any([np.diff(key[order]) != 0 for key in varying], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def _add_block(rows: Rows, size: int, span: Span, listing: Listing) -> None:
    if len(rows):
        _check_size(rows.shape[1], size, span, listing)
        listing.blocks.append(Block(np.sort(rows, axis=1), size))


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
