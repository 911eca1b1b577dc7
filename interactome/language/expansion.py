"""From items to terms: what each lists, and additions and removals applied left to right."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain, combinations, groupby
from math import comb

import numpy as np

from interactome._util.wording import counted
from interactome.language import tree
from interactome.language.conditionals import Written
from interactome.language.generators import (
    Rows,
    check_count,
    joined_places,
    lone_mode,
    not_a_rank,
    paired_places,
    usage,
)
from interactome.language.lists import (
    Lists,
    Numbers,
    PositionRange,
    Positions,
    Steps,
    are_fixed,
    at,
    first_step,
)
from interactome.language.mistakes import (
    Budget,
    Mistake,
    Span,
    shortened,
    too_many_modes,
    too_many_terms,
)
from interactome.language.modes import Modes
from interactome.language.names import Hidden, is_bare_d, is_numeric, mode_entries
from interactome.model import MAX_MODES, MAX_TERMS, Model, Term, closure
from interactome.model.families import bond_terms, decomposition_terms, rank_count
from interactome.model.text import term_text

# What an item lists, in a form that can be counted before it is enumerated.


@dataclass(frozen=True)
class Subsets:
    """Every choice of `size` axes from each row. Rows ascend; a row of `size` axes is one term."""

    rows: Rows
    size: int

    def terms(self) -> Iterator[Term]:
        if self.size == self.rows.shape[1]:  # far quicker than a list for each row
            return zip(*self.rows.T.tolist(), strict=True)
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


# The ranks of the generators that make hidden modes.


def rank_numbers(
    generator: str, ranks: list[tree.Value], positions: Positions, steps: Steps
) -> list[Numbers]:
    for name in tree.names_in(ranks):
        if not is_numeric(name, steps.variables) and not is_bare_d(name):
            raise not_a_rank(generator, name.span)
    numbers = [positions.number(rank, steps) for rank in ranks]
    for number, rank in zip(numbers, ranks, strict=True):
        if (step := first_step(number < 1)) is not None:
            problem = f"a rank is at least 1, not {at(number, step)}{steps.when(step)}"
            raise Mistake(problem, rank.span, usage(generator))
    return numbers


def rank_sizes(item: tree.RankedGenerator, ranks: list[int], length: int, when: str) -> list[int | None]:
    """A size for each hidden mode that the item makes on a list of this length."""
    if length < 2 and item.name in ("tt", "tr", "ht"):
        problem = f"{item.name} needs 2 modes or more, and there is only 1{when}"
        raise Mistake(problem, item.span, usage(item.name))
    count = rank_count(item.name, length)
    if len(ranks) <= 1:
        return [ranks[0] if ranks else None] * count
    if len(ranks) != count:
        takes = "one rank" if count == 1 else f"{count:,} ranks or one for all"
        problem = f"{item.name} on {counted(length, 'mode')} takes {takes}, not {len(ranks):,}{when}"
        raise Mistake(
            problem, (item.ranks[0].span[0], item.ranks[-1].span[1]), _advice(item.name, ranks, count)
        )
    return [*ranks]


def _advice(name: str, ranks: list[int], count: int) -> str:
    """tensorly and others also list the ranks at the two ends."""
    if name == "tt" and len(ranks) == count + 2 and ranks[0] == ranks[-1] == 1:
        return "leave out the 1 at each end: a rank lies between one mode and the next."
    if name == "tr" and len(ranks) == count + 1 and ranks[0] == ranks[-1]:
        return "leave out the first rank: the last one lies between the last mode and the first."
    return usage(name)


# Items to the terms that they list.

_LONGEST_TERM = (MAX_TERMS + 1).bit_length() - 1
_STEP_COST = 2**11  # a step of a loop that is taken by itself takes as long as this many numbers


class Expansion:
    def __init__(self, spec: tree.Spec, modes: Modes | None, hidden: Hidden) -> None:
        self._spec, self._hidden = spec, hidden
        self._budget = Budget()
        self.written: list[Written] = []  # a formula's tensors, or the terms of a spec with a bar
        self.positions = Positions(spec, modes, hidden, self._budget)
        self._lists = Lists(self.positions, self._budget)

    def listings(self) -> Iterator[Listing]:
        if self._spec.formula or self._spec.is_directed:
            return map(self._tensors, self._spec.items)
        return self._changes()

    def _tensors(self, item: tree.Item) -> Listing:
        listing = Listing(item.span, removes=False)
        for tensor, steps in self.positions.one_by_one(item, Steps()):
            assert isinstance(tensor, tree.TermItem)
            self._has_wildcard(tensor, listing)
            self._budget.spend_numbers(_STEP_COST * bool(steps.variables), item.span)
            axes = self._lists.tensor_axes(tensor, steps)
            term = tuple(sorted(set(axes)))
            _check_size(len(term), len(term), tensor.span, listing)
            listing.singles.append(term)
            name = self.positions.spelt_name(tensor.name, steps).text if tensor.name else None
            self.written.append(Written(tensor, name, axes, steps.when(0)))
        return listing

    def _changes(self) -> Iterator[Listing]:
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

    def _item(self, item: tree.Item, steps: Steps, listing: Listing) -> None:
        if isinstance(item, tree.Loop):
            self._loop(item, steps, listing)
        elif isinstance(item, tree.Bonds):
            self._bonds(item, steps, listing)
        elif steps.count > 1 and any(map(_is_numbered_range, mode_entries(item))):
            self._budget.spend_numbers(_STEP_COST * steps.count, item.span)
            for step in range(steps.count):  # the names in such a range need not be next to each other
                self._item(item, steps.only(step), listing)
        elif isinstance(item, tree.TermItem):
            self._term(item, steps, listing)
        elif isinstance(item, tree.Pairing):
            self._pairing(item, steps, listing)
        elif isinstance(item, tree.RankedGenerator):
            self._decomposition(item, steps, listing)
        else:
            self._generator(item, steps, listing)

    def _loop(self, loop: tree.Loop, steps: Steps, listing: Listing) -> None:
        if not steps.variables:
            self.positions.count_steps(loop, steps)
        inner = steps.nested(loop.variable.text, *self.positions.bounds(loop.range, steps))
        for item in loop.items:
            self._item(item, inner, listing)

    def _term(self, item: tree.TermItem, steps: Steps, listing: Listing) -> None:
        is_open = self._has_wildcard(item, listing)
        runs = self._lists.runs([e for e in item.entries if not isinstance(e, tree.Wildcard)], item, steps)
        if are_fixed(runs):
            term = tuple(sorted(self._lists.axes(runs, steps, 0, "term")))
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
        if self._spec.formula or item.has_bar:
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
        _check_adds(item.name, item.span, listing)
        ranks = rank_numbers(item.name, item.ranks, self.positions, steps)
        runs = self._lists.runs_or_all(item, steps)
        for step in range(steps.count):  # each makes a mode, so the limit on modes soon ends a long loop
            axes = self._lists.axes(runs, steps, step, "list")
            sizes = rank_sizes(item, [at(rank, step) for rank in ranks], len(axes), steps.when(step))
            terms = decomposition_terms(item.name, axes, self._new_axes(sizes, item.span))
            self._add_terms(terms, item.span, listing)

    def _bonds(self, item: tree.Bonds, steps: Steps, listing: Listing) -> None:
        _check_adds("bonds", item.span, listing)
        ranks = rank_numbers("bonds", [item.rank] if item.rank else [], self.positions, steps)
        for step in range(steps.count):
            pairs = self._pairs(item, steps.only(step))
            made = self._new_axes([at(ranks[0], step) if ranks else None] * len(pairs), item.span)
            self._add_terms(bond_terms(pairs, made), item.span, listing)

    def _pairs(self, bonds: tree.Bonds, steps: Steps) -> list[Term]:
        """Each pair once, in the order in which the items list them."""
        pairs: dict[Term, None] = {}
        for item in bonds.items:
            listed = Listing(item.span, removes=False)
            self._item(item, steps, listed)
            for term in listed.terms():
                if len(term) != 2:
                    problem = f"a bond joins two modes, and this lists a term of {len(term)}{steps.when(0)}"
                    raise Mistake(problem, item.span, "list pairs only, as in (a,b) or chain(a,b,c).")
                pairs[term] = None
                if len(pairs) > MAX_MODES:
                    raise too_many_modes(bonds.span, "with a hidden mode for each pair, this is past")
        if not pairs:
            raise Mistake(f"these items list no pair of modes{steps.when(0)}", bonds.span, usage("bonds"))
        return list(pairs)

    def _new_axes(self, sizes: list[int | None], span: Span) -> list[int]:
        return [self.positions.last_visible + index for index in self._hidden.make(sizes, span)]

    def _add_terms(self, terms: list[Term], span: Span, listing: Listing) -> None:
        longest = max(map(len, terms))
        _check_size(longest, longest, span, listing)
        self._budget.spend_terms(len(terms), span)
        listing.singles += terms


def _check_adds(generator: str, span: Span, listing: Listing) -> None:
    if listing.removes:
        advice = "leave out the -. To take a hidden mode r away from the others, write - (r,*)."
        raise Mistake(f"{generator} makes new hidden modes, so it cannot be removed", span, advice)


def _is_numbered_range(entry: tree.Entry) -> bool:
    ends = (entry.low, entry.high) if isinstance(entry, tree.Range) else ()
    return any(isinstance(end, tree.NumberedName) for end in ends)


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


# Additions and removals, applied left to right to the set of terms.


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
