"""Sum-product on rows: a product of factors summed over whatever each row leaves open.

The rows are one more mode of a contraction tree. A mode that a row answers picks a slice of each factor, and
the others are summed, so on a chain this is the scaled forward-backward algorithm. The walk back down the
tree gives the posteriors, which add up to the expected margins that EM needs.

An unanswered item is handled in one of two ways. If one factor alone has the mode, that factor gets one more
level, which holds its sum. Otherwise the mode is summed like a hidden one, against a vector of evidence: one
at the row's level, or at all levels.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property, partial
from threading import Event
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.elimination import CellCounts, best_order, mask_of
from interactome._util.memory import check_memory
from interactome.solver.arrays import Array, Packing, Scope, Shape, boxes, in_two, sizes_of
from interactome.solver.contraction.pairwise import Visit
from interactome.solver.contraction.tree import WHOLE, Tree

Codes = NDArray[np.integer]  # a row for each mode, and a column for each row of data; negative if unanswered
Places = NDArray[np.intp]  # of entries in the vector that holds all factors end to end

_LOG_ZERO = -1e200  # stands for -inf in a matrix product, where zero times that would be NaN

# Unanswered modes that only one factor has.

_MOST_GROWTH, _SMALL_FACTOR = 8, 2**16  # a factor may grow so many times by its sums, or to so many cells


class SummedLevels(NamedTuple):
    """Entries to append to the vector of factors, each the sum of a run of earlier ones."""

    terms: Places
    lengths: Places

    def appended(self, logs: Array) -> Array:
        starts = self.lengths.cumsum() - self.lengths
        return np.concatenate([logs, np.logaddexp.reduceat(logs[self.terms], starts)])

    def shared_out(self, logs: Array, margins: Array) -> Array:
        """The margins without these entries. What each was given goes to its terms, in proportion."""
        count = len(margins) - len(self.lengths)
        sums = np.maximum(logs[count : len(margins)], _LOG_ZERO).repeat(self.lengths)
        shares = margins[count:].repeat(self.lengths) * np.exp(logs[self.terms] - sums)
        return margins[:count] + np.bincount(self.terms, shares, count)


def _summed_in_factor(scope: Scope, sizes: Shape, own: set[int]) -> list[int]:
    """Those of a factor's own modes that get a level for their sum."""
    cells, chosen = math.prod(sizes_of(scope, sizes)), []
    limit = max(_MOST_GROWTH * cells, _SMALL_FACTOR)
    for axis in own.intersection(scope):
        if (cells := cells // sizes[axis] * (sizes[axis] + 1)) <= limit:
            chosen.append(axis)
    return chosen


def _with_sums(places: list[Places], positions: list[list[int]]) -> list[SummedLevels]:
    """Give each factor's places a last level along these positions, in rounds of one position a factor."""
    count, rounds = sum(part.size for part in places), []
    for turn in range(max(map(len, positions))):
        terms, lengths = [], []
        for index, own in enumerate(positions):
            if turn < len(own):
                runs = np.moveaxis(places[index], own[turn], -1)
                new = np.arange(count, count := count + runs[..., 0].size).reshape(*runs.shape[:-1], 1)
                places[index] = np.moveaxis(np.concatenate([runs, new], axis=-1), -1, own[turn])
                terms.append(runs)
                lengths.append(np.full(new.size, runs.shape[-1]))
        rounds.append(SummedLevels(np.concatenate(terms, axis=None), np.concatenate(lengths)))
    return rounds


# The slices that rows pick from factors.

_FEW_FACTORS = 8  # the slices of more are added as logarithms, in one matrix product
_DENSE_SHARE = 16  # a one-hot matrix with a one in every so many entries is quicker held dense
_DENSE_CELLS = 2**24  # in all chunks together


class Slices:
    """For each row, one line of a table from each of the factors that are stacked in it."""

    def __init__(self, lines: Places, height: int, may_be_dense: bool) -> None:
        self._lines, self._height = lines, height  # factors × rows, and the table's lines
        self._is_dense = may_be_dense and height <= _DENSE_SHARE * len(lines)
        self.are_many = len(lines) > _FEW_FACTORS

    def product(self, table: Array) -> Array:
        """The table's columns × the rows."""
        if self._is_dense and len(self._lines) == 1:
            return table.T.dot(self._one_hot)
        result = table.take(self._lines[0], axis=0)
        for lines in self._lines[1:]:
            result *= table.take(lines, axis=0)
        return result.T

    def sum(self, table: Array) -> Array:
        if self._is_dense:
            return table.T @ self._one_hot
        return np.ascontiguousarray((self._one_hot.T @ table).T)

    def added_up(self, columns: Array) -> Array:
        """The transpose of `sum`: for each line of the table, the total over the rows that pick it."""
        return self._one_hot.dot(columns.T)

    @cached_property
    def _one_hot(self) -> Any:
        n_factors, n_rows = self._lines.shape
        if self._is_dense:
            matrix = np.zeros((self._height, n_rows))
            matrix[self._lines, np.arange(n_rows)] = 1
            return matrix
        from scipy.sparse import csc_array

        ends = np.arange(n_rows + 1, dtype=self._lines.dtype) * n_factors
        return csc_array((np.ones(self._lines.size), self._lines.T.ravel(), ends), (self._height, n_rows))


class Stack(NamedTuple):
    """Factors with the same summed modes, as one table with a column for each cell of those."""

    summed: Scope
    picks: list[tuple[list[int], Shape]]  # for each factor, the modes that pick its line, and their sizes
    places: Places

    @property
    def has_rows(self) -> bool:
        return len(self.picks) > 1 or bool(self.picks[0][0])

    def slices(self, codes: Codes, may_be_dense: bool) -> Slices:
        lines = np.empty((len(self.picks), codes.shape[1]), np.int32 if len(self.places) < 2**31 else np.intp)
        start = 0
        for line, (axes, sizes) in zip(lines, self.picks, strict=True):
            # Wrapping takes an unanswered item to the last level, which holds the sum.
            line[:] = start + (np.ravel_multi_index(tuple(codes[axes]), sizes, mode="wrap") if axes else 0)
            start += math.prod(sizes)
        return Slices(lines, start, may_be_dense)


# The pass over rows that sum the same modes.

_CHUNK, _HELD = 2**17, 2**21  # numbers in the widest array for a chunk of rows, and in all its arrays
_FEWEST_ROWS = 256
_LONG_STEP = 2**15  # numbers; threads that take shorter steps mostly wait for each other


class Chunk(NamedTuple):
    rows: Any  # an index into all the rows
    tree: Tree
    slices: list[Slices | None]  # for each stack; None if it is the same for all rows
    evidence: list[NDArray[np.bool_]]  # levels × rows


class Tables(NamedTuple):
    """The stacks' entries."""

    numbers: list[Array]
    logs: Array  # end to end
    late: Array  # likewise the factors that stand alone, by which it is cheaper to multiply after adding up
    log_unit: float  # what their product was divided by


class Batch:
    """Some rows, and the modes that are summed for them: hidden ones, and any that a row leaves unanswered.

    The tree's leaves are the stacks, then the evidence, and last the query, which is all ones.
    """

    def __init__(self, whole: "RowSums", rows: Places | None, summed: set[int], partly: list[int]) -> None:
        self._codes, self.rows, self._sizes, self._partly = whole.codes, rows, whole.sizes, partly
        self._n_rows = self._codes.shape[1] if rows is None else len(rows)
        self._stacks = self._stacked(whole.scopes, whole.places, summed)
        self.places = np.concatenate([stack.places for stack in self._stacks], axis=None)
        self._packing = Packing(stack.places.shape for stack in self._stacks)
        self._is_single = [len(stack.picks) == 1 for stack in self._stacks]
        self._is_late = np.repeat(self._is_single, [stack.places.size for stack in self._stacks])
        row = len(self._sizes)
        self._leaves = [(*stack.summed, *[row] * stack.has_rows) for stack in self._stacks]
        self._leaves += [(axis, row) for axis in partly]
        self._query = self._in_order(whole.query)
        if self._query or not any(row in leaf for leaf in self._leaves):
            self._leaves.append((*self._query, row))
        self._trees: dict[int, Tree] = {}

    def tables(self, numbers: Array, logs: Array, log_unit: float) -> Tables:
        own = numbers[self.places]
        return Tables(self._packing.split(own), logs[self.places], np.where(self._is_late, own, 1), log_unit)

    def chunks(self) -> Iterator[Chunk]:
        height = sum(len(stack.places) for stack in self._stacks)
        may_be_dense = height * self._codes.shape[1] <= _DENSE_CELLS
        for (cut,) in boxes((self._n_rows,), self._step):
            rows = cut if self.rows is None else self.rows[cut]
            codes = self._codes[:, rows]
            slices = [stack.slices(codes, may_be_dense) if stack.has_rows else None for stack in self._stacks]
            evidence = [
                (codes[a] == np.arange(self._sizes[a])[:, None]) | (codes[a] < 0) for a in self._partly
            ]
            yield Chunk(rows, self.tree(cut.stop - cut.start), slices, evidence)

    def margins(self, chunk: Chunk, tables: Tables, weights: Array | None) -> tuple[Array, Array]:
        """log Q for each row, and the posteriors added up at `places`, with these weights or else Q."""
        for on_logs in (False, True):
            walk = Walk(chunk.tree, *self._slots(chunk, tables, on_logs), on_logs)
            parts = list(tables.numbers)
            for k, message in walk.messages(weights):
                if k < len(parts):
                    is_late = self._is_single[k] and not on_logs
                    part = walk.spread(k, message) if is_late else walk.posterior(k, message)
                    parts[k] = part if (slices := chunk.slices[k]) is None else slices.added_up(part)
            margins = np.concatenate(parts, axis=None)
            if not on_logs:
                margins *= tables.late
            if math.isfinite(margins.sum()):
                break
        return walk.log_sums, margins

    def log_margins(self, chunk: Chunk, tables: Tables) -> Array:
        """The logarithm of each row's margin on the query: the rows, then the query's ascending modes."""
        for on_logs in (False, True):
            walk = Walk(chunk.tree, *self._slots(chunk, tables, on_logs), on_logs)
            n_rows, check = len(walk.log_sums), 0.0
            shares = np.zeros((1, n_rows))
            for k, message in walk.messages(np.ones(n_rows)):
                check += message.sum()
                if self._query and k == len(self._leaves) - 1:
                    shares = walk.spread(k, message) if on_logs else np.log(walk.spread(k, message))
            if math.isfinite(check):
                break
        logs = (shares + walk.log_sums).reshape(*sizes_of(self._query, self._sizes), n_rows)
        return logs.transpose(-1, *np.argsort(self._query))

    @cached_property
    def threaded_cells(self) -> int:
        """About how many numbers a pass works on, or none if its steps are too short for threads."""
        width = sum(self._widths) + sum(len(stack.picks) for stack in self._stacks)
        is_long = min(self._step, self._n_rows) * width >= _LONG_STEP * len(self._leaves)
        return self._n_rows * width * is_long

    @cached_property
    def _widths(self) -> list[int]:
        """For one row, the cells of each leaf that differs between rows."""
        row = len(self._sizes)
        return [math.prod(sizes_of(leaf[:-1], self._sizes)) for leaf in self._leaves if row in leaf]

    def _slots(self, chunk: Chunk, tables: Tables, on_logs: bool) -> tuple[list[Array], Array]:
        """The leaves, and the logarithm of what each row's were divided by."""
        n_rows = chunk.rows.stop - chunk.rows.start if self.rows is None else len(chunk.rows)
        leaves, shift = [], np.full(n_rows, tables.log_unit)
        for slices, numbers, place in zip(chunk.slices, tables.numbers, self._packing.places, strict=True):
            if slices is None:
                leaf = tables.logs[place] if on_logs else numbers
            elif on_logs or slices.are_many:
                leaf = slices.sum(np.maximum(tables.logs[place], _LOG_ZERO).reshape(numbers.shape))
                leaf[leaf <= _LOG_ZERO] = -np.inf
                if not on_logs:
                    shift += (highest := leaf.max(axis=0))
                    np.exp(np.subtract(leaf, highest, out=leaf), out=leaf)
            else:
                leaf = slices.product(numbers)
                if len(self._leaves) > 1:  # contractions are quickest with the rows last in memory
                    leaf = np.ascontiguousarray(leaf)
            leaves.append(leaf)
        ones = [flags.astype(np.float64) for flags in chunk.evidence]
        if len(leaves) + len(ones) < len(self._leaves):
            ones.append(np.ones((self._widths[-1], n_rows)))
        return [*leaves, *(map(np.log, ones) if on_logs else ones)], shift

    def _in_order(self, axes: Iterable[int]) -> Scope:
        """As a tree holds them."""
        return tuple(sorted(axes, key=lambda axis: (self._sizes[axis], axis)))

    def _stacked(self, scopes: Sequence[Scope], places: Sequence[Places], summed: set[int]) -> list[Stack]:
        members: dict[Scope, list[tuple[list[int], Places]]] = defaultdict(list)
        for scope, part in zip(scopes, places, strict=True):
            own, picking = self._in_order(summed.intersection(scope)), [a for a in scope if a not in summed]
            members[own].append((picking, part.transpose([scope.index(axis) for axis in (*picking, *own)])))
        stacks = []
        for own, group in members.items():
            width = math.prod(sizes_of(own, self._sizes))
            picks = [(axes, part.shape[: len(axes)]) for axes, part in group]
            stacks.append(Stack(own, picks, np.concatenate([part.reshape(-1, width) for _, part in group])))
        return stacks

    def tree(self, n_rows: int) -> Tree:
        if n_rows not in self._trees:
            row = len(self._sizes)
            self._trees[n_rows] = Tree(self._leaves, (*self._sizes, n_rows), (row,), last=row)
        return self._trees[n_rows]

    @cached_property
    def _step(self) -> int:
        """How many rows to take at a time."""
        tree = self.tree(n_rows := min(self._n_rows, _FEWEST_ROWS))
        held = tree.cost(tree.gradient).held if tree.within_reach else tree.widest
        widest, held = max(tree.widest // n_rows, *self._widths), held // n_rows + sum(self._widths)
        advice = "Leave fewer modes unanswered, or use a spec with fewer loops."
        check_memory(3 * 8 * held, "summing over what one row leaves open", advice)
        # Each chunk adds whole tables to the totals, so it should have far more rows than they have lines.
        fewest = max(_FEWEST_ROWS, *(4 * len(stack.places) for stack in self._stacks))
        return max(min(_CHUNK // widest, _HELD // held), min(fewest, 8 * _HELD // held), 1)


class Walk:
    """One walk up a tree and down again, on numbers or on their logarithms. Leaves have the rows last.

    On numbers, messages are rescaled for each row as they go up. An entry that underflows all the same can
    only matter if its outward message overflows, so a walk is exact wherever its messages are finite.
    """

    def __init__(self, tree: Tree, leaves: list[Array], shift: Array, on_logs: bool) -> None:
        self._tree, self._leaves, self._on_logs, self.log_sums = tree, leaves, on_logs, shift

    def messages(self, weights: Array | None) -> Iterator[tuple[int, Array]]:
        """Each leaf's outward message, for rows of these weights or else of their own sums."""
        tree, on_logs, scales = self._tree, self._on_logs, dict[int, Array]()
        slots = dict(enumerate([*self._leaves, np.array(float(not on_logs))]))
        rescaled = {} if on_logs else tree.rescaled
        for step in tree.gradient:
            if not isinstance(step, Visit):
                contraction, left, right, slot, spent = step
                if on_logs:
                    result = contraction.run_on_logs(slots[left], slots[right])[0]
                else:
                    result = contraction.run(slots[left], slots[right])
                if slot in rescaled:
                    result = result.reshape(-1, rescaled[slot])
                    scales[~slot] = result.max(axis=0)
                    self.log_sums += np.log(scales[~slot])
                    result /= scales[~slot]
                elif slot in scales:
                    result = result.reshape(-1, len(scales[slot])) / scales[slot]
                slots[slot] = result
                for done in spent:
                    del slots[done]
            elif step.factor == WHOLE:
                slots[~tree.root] = self._at_root(slots[tree.root].reshape(-1), weights)
            else:
                yield step.factor, slots[step.slot].reshape(step.shape or ())

    def spread(self, leaf: int, message: Array) -> Array:
        """A message in its leaf's shape."""
        values = self._leaves[leaf]
        if message.size < values.size:
            message = np.broadcast_to(message, self._tree.shape_of(leaf))
        return message.reshape(values.shape)

    def posterior(self, leaf: int, message: Array) -> Array:
        values = self._leaves[leaf]
        if message.size == values.size:
            message = message.reshape(values.shape)
        else:
            values = values.reshape(self._tree.shape_of(leaf))
        joint = np.exp(values + message) if self._on_logs else values * message
        return joint.reshape(self._leaves[leaf].shape)

    def _at_root(self, sums: Array, weights: Array | None) -> Array:
        self.log_sums += sums if self._on_logs else np.log(sums)
        if self._on_logs:
            logs = self.log_sums if weights is None else np.log(weights)
            return np.where(sums > -np.inf, logs - sums, -np.inf)
        return (np.exp(self.log_sums) if weights is None else weights) / sums


# All rows, in batches by the modes that they leave unanswered.

_BATCH_COST = 20_000  # of each factor in one more batch, in multiplications
_WORTH_SPLITTING = 0.9  # of the cost; a smaller gain, made again and again, would leave only small batches
_FAR_DEARER = 256  # times the least that the rows could cost
_DEAR_ROW = 2**22  # multiplications


class RowSums:
    """Factors over `scopes`, at rows that give levels of the first modes. The other modes are summed over.

    The factors come as their logarithms, end to end in one vector. No row answers a mode of the `query`.
    """

    def __init__(self, scopes: Sequence[Scope], sizes: Shape, codes: Codes, query: Scope = ()) -> None:
        self.scopes, self.sizes, self.codes, self.query = scopes, sizes, codes, query
        self._packing = Packing(sizes_of(scope, sizes) for scope in scopes)
        self.places = self._packing.split(np.arange(self._packing.size))
        answered = set(np.flatnonzero((codes >= 0).any(axis=1)).tolist())
        partly = answered.intersection(np.flatnonzero((codes < 0).any(axis=1)).tolist())
        self._degrees = Counter(axis for scope in scopes for axis in scope)
        self._hidden = set(range(len(sizes))) - answered
        self._short = [axis for scope in scopes for axis in self._cheaper_summed(scope)]
        partly.difference_update(self._short)
        own = {axis for axis in partly if self._degrees[axis] == 1}
        chosen = [_summed_in_factor(scope, sizes, own) for scope in scopes]
        self._sums = _with_sums(
            self.places, [list(map(s.index, c)) for s, c in zip(scopes, chosen, strict=True)]
        )
        self._hidden.update(self._short)
        self._shared = np.array(sorted(partly.difference(*chosen)), dtype=np.intp)

    def log_margins(self, logs: Array, alone: Callable[[tuple[int, ...]], Array] | None = None) -> Array:
        """For each row, the logarithm of the margin on its answered modes and on the query.

        `alone` gives the same for one row by another method, and takes the rows that would cost most.
        """
        shape = (self.codes.shape[1], *sizes_of(self.query, self.sizes))
        check_memory(8 * math.prod(shape), "a margin for each row", "Ask for fewer modes, or fewer rows.")
        result, (numbers, logs, log_unit) = np.empty(shape), self._prepared(logs)
        with np.errstate(all="ignore"):
            for batch in self._batches():
                if alone and batch.tree(1).work > _DEAR_ROW:
                    for row in np.arange(len(result))[... if batch.rows is None else batch.rows]:
                        result[row] = alone(tuple(self.codes[:, row].tolist()))
                    continue
                tables = batch.tables(numbers, logs, log_unit)
                for chunk in batch.chunks():
                    result[chunk.rows] = batch.log_margins(chunk, tables)
        return result

    def expected(self, logs: Array, weights: Array | None) -> tuple[Array, Array]:
        """log Q for each row, and the factors' expected margins if the rows have these weights, or else Q."""
        log_q, (numbers, logs, log_unit) = np.empty(self.codes.shape[1]), self._prepared(logs)
        margins = np.zeros_like(logs)

        def add_up(batch: Batch, tables: Tables, chunks: list[Chunk], stop: Event) -> Array:
            totals = np.zeros(len(batch.places))
            with np.errstate(all="ignore"):  # each thread has its own setting
                for chunk in (chunk for chunk in chunks if not stop.is_set()):
                    own = None if weights is None else weights[chunk.rows]
                    log_q[chunk.rows], part = batch.margins(chunk, tables, own)
                    totals += part
            return totals

        for batch, chunks in self._kept:
            # The halves keep totals of their own, so threads do not change the rounding.
            half, work = (len(chunks) + 1) // 2, partial(add_up, batch, batch.tables(numbers, logs, log_unit))
            margins[batch.places] += sum(in_two(work, chunks[:half], chunks[half:], batch.threaded_cells))
        for sums in reversed(self._sums):
            margins = sums.shared_out(logs, margins)
        return log_q, margins

    @property
    def threaded_cells(self) -> int:
        return sum(batch.threaded_cells for batch, _ in self._kept)

    @cached_property
    def _kept(self) -> list[tuple[Batch, list[Chunk]]]:
        return [(batch, list(batch.chunks())) for batch in self._batches()]

    def _cheaper_summed(self, scope: Scope) -> list[int]:
        """A core's own mode, if no longer than its bonds. Summing it against evidence then beats slicing."""
        visible, bonds = (
            set(scope) - self._hidden,
            sizes_of(tuple(self._hidden.intersection(scope)), self.sizes),
        )
        if len(visible) > 1 or len(bonds) < 2:
            return []
        return [a for a in visible if self._degrees[a] == 1 and self.sizes[a] <= min(bonds)]

    def _prepared(self, logs: Array) -> tuple[Array, Array, float]:
        """The factors with their sums, as numbers and logarithms, each divided by its largest entry."""
        highest = np.maximum.reduceat(logs, self._packing.starts)
        highest[highest == -np.inf] = 0
        logs = logs - highest.repeat(np.diff([*self._packing.starts, self._packing.size]))
        for sums in self._sums:
            logs = sums.appended(logs)
        with np.errstate(under="ignore"):
            return np.exp(logs), logs, float(highest.sum())

    def _batches(self) -> Iterator[Batch]:
        """Split the rows by whether they answer a mode, for as long as summing fewer modes pays."""
        if not len(self._shared):
            yield from [Batch(self, None, self._hidden, self._short)] if self.codes.shape[1] else []
            return
        gaps, pending = self.codes[self._shared] < 0, [np.arange(self.codes.shape[1])]
        while pending:
            own = gaps[:, (rows := pending.pop())]
            if (flags := self._split(own)) is not None:
                pending += [rows[flags], rows[~flags]]
            else:
                some, partly = own.any(axis=1), own.any(axis=1) & ~own.all(axis=1)
                summed = self._hidden.union(self._shared[some].tolist())
                yield Batch(self, rows, summed, self._short + self._shared[partly].tolist())

    def _split(self, gaps: NDArray[np.bool_]) -> NDArray[np.bool_] | None:
        """Flags for rows that are better off apart: the incomplete ones, or those that lack one mode."""
        n_rows, counts = gaps.shape[1], gaps.sum(axis=1)
        cost, overhead = self._cost(counts > 0, n_rows), _BATCH_COST * len(self.scopes)
        weights = [self._degrees[axis] * math.log(self.sizes[axis] + 1) for axis in self._shared]
        gains = np.where(counts > 0, n_rows - counts, 0) * weights
        if cost <= overhead or not gains.any():
            return None
        lacking = gaps[gains.argmax()]
        for flags in (np.asarray(gaps.any(axis=0)), lacking):
            costs = [
                self._cost(np.asarray(p.any(axis=1)), p.shape[1]) for p in (gaps[:, flags], gaps[:, ~flags])
            ]
            if sum(costs) + overhead < _WORTH_SPLITTING * cost:
                return flags
        return lacking if cost > _FAR_DEARER * self._cost(counts == n_rows, n_rows) else None

    def _cost(self, is_summed: NDArray[np.bool_], n_rows: int) -> int:
        """About how many multiplications so many rows need, if these of the shared modes are summed."""
        summed = self._hidden.union(self._shared[is_summed].tolist())
        scopes = {mask_of(summed.intersection(scope)) for scope in (*self.scopes, self.query)}
        order = best_order(list(scopes), CellCounts(self.sizes), sorted(summed))
        return n_rows * (order.work + len(self.scopes))
