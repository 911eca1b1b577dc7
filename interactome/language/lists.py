"""Lists of modes, with their ranges and arithmetic, as axes at every step of the loops around them."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.wording import counted
from interactome.language import tree
from interactome.language.generators import Rows
from interactome.language.mistakes import (
    MAX_DIGITS,
    MAX_STEPS,
    Budget,
    Mistake,
    Span,
    closest,
    listing,
    quoted,
    shortened,
    too_large,
    too_many_modes,
    too_many_steps,
)
from interactome.language.modes import SPEC, Modes, descending, numbered_names, spell_out
from interactome.language.names import (
    Hidden,
    has_only_numbers,
    is_bare_d,
    is_name,
    is_numeric,
    mode_entries,
    named_ends,
)
from interactome.model import MAX_MODES
from interactome.model.hypergraph import quote

# The steps of nested loops, all held at once, so that a million of them are counted and checked quickly.

# One number for every step, or a single one where it does not depend on a loop variable.
Numbers = int | NDArray[np.int64]


@dataclass(frozen=True)
class Steps:
    count: int = 1
    variables: dict[str, Numbers] = field(default_factory=dict)

    def nested(self, variable: str, low: Numbers, high: Numbers) -> Steps:
        """The steps of a loop inside these."""
        lengths = np.broadcast_to(high - low + 1, self.count)
        ends = np.cumsum(lengths)
        variables: dict[str, Numbers] = {name: np.repeat(n, lengths) for name, n in self.variables.items()}
        variables[variable] = np.arange(ends[-1]) + np.repeat(low - (ends - lengths), lengths)
        return Steps(int(ends[-1]), variables)

    def only(self, step: int) -> Steps:
        return Steps(1, {name: at(values, step) for name, values in self.variables.items()})

    def when(self, step: int) -> str:
        """For a message, such as " when k = 4"."""
        values = ", ".join(f"{name} = {at(values, step)}" for name, values in self.variables.items())
        return f" when {values}" if values else ""


def first_step(holds: bool | NDArray[np.bool_]) -> int | None:
    """The first step at which something holds."""
    if isinstance(holds, np.ndarray):
        return int(holds.argmax()) if holds.any() else None
    return 0 if holds else None


def at(numbers: Numbers, step: int) -> int:
    return numbers if isinstance(numbers, int) else int(numbers[step])


def magnitude(numbers: Numbers) -> int:
    return abs(numbers) if isinstance(numbers, int) else int(max(numbers.max(), -numbers.min()))


# The entries of a list, worked out as positions.

NAME_COST = 2**9  # spelling out a name takes as long as this many numbers
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_NUMBERED_LOOP = "{ (x{k},x{k+1}) for k in 1..4 }"


class PositionRange(NamedTuple):
    """Consecutive positions, from 1, both ends included."""

    low: Numbers
    high: Numbers
    span: Span


class Positions:
    """Works out entries against the modes. With none, it notes the largest position that it meets.

    Hidden modes are numbered on from the last visible one, but a spec reaches them only by name.
    """

    def __init__(self, spec: tree.Spec, modes: Modes | None, hidden: Hidden, budget: Budget) -> None:
        self._spec, self._modes, self._hidden, self._budget = spec, modes, hidden, budget
        self.last_visible = len(modes.names) if modes else MAX_MODES
        self.largest = 0
        self._steps_taken = 0

    def count_steps(self, loop: tree.Loop, steps: Steps) -> None:
        """Going down through the ranges alone refuses a long loop before any term is looked at."""
        low, high = self.bounds(loop.range, steps)
        count = int(np.broadcast_to(high - low + 1, steps.count).sum(dtype=float))
        if self._steps_taken + count > MAX_STEPS:
            raise too_many_steps(loop.range.span)
        self._budget.spend_numbers(2 * count * (len(steps.variables) + 1), loop.span)
        if not (inner_loops := list(_loops(loop.items))):
            self._steps_taken += count
            return
        inner = steps.nested(loop.variable.text, low, high)
        for item in inner_loops:
            self.count_steps(item, inner)

    def one_by_one(self, item: tree.Item, steps: Steps) -> Iterator[tuple[tree.Item, Steps]]:
        """What an item holds, in the order in which it would stand if its loops were written out."""
        if not isinstance(item, tree.Loop):
            yield item, steps
            return
        if not steps.variables:
            self.count_steps(item, steps)
        low, high = self.bounds(item.range, steps)
        for value in range(at(low, 0), at(high, 0) + 1):
            step = Steps(1, steps.variables | {item.variable.text: value})
            for inner in item.items:
                yield from self.one_by_one(inner, step)

    def new_spellings(self, entries: list[tree.Entry], steps: Steps) -> Rows:
        """The first step, and each at which one of the entries has numbered names that it has not had."""
        firsts = [np.array([0])]
        for entry in entries:
            names = (name for name in tree.names_in([entry]) if isinstance(name, tree.NumberedName))
            if numbers := [self._index(value, steps) for name in names for value in name.numbers]:
                order, starts = _sorted_steps(numbers, steps.count)
                firsts.append(order[starts])
        return np.unique(np.concatenate(firsts))

    def spelt_name(self, name: tree.Name, steps: Steps) -> tree.Name:
        """A name with its numbers worked out, at the first of these steps."""
        if not isinstance(name, tree.NumberedName):
            return name
        text = name.pieces[0]
        for value, piece in zip(name.numbers, name.pieces[1:], strict=True):
            if (number := at(self._index(value, steps), 0)) < 0:
                problem = f"the number in this name is {number}{steps.when(0)}"
                raise Mistake(problem, value.span, "such a number is 0 or more. Start the loop later.")
            text += f"{number}{piece}"
        return tree.Name(name.span, text, is_quoted=True)

    def spelt_range(self, entry: tree.Range, steps: Steps) -> tree.Range:
        ends = (self.spelt_name(e, steps) if isinstance(e, tree.Name) else e for e in (entry.low, entry.high))
        return tree.Range(entry.span, *ends)

    def _index(self, value: tree.Value, steps: Steps) -> Numbers:
        for name in tree.names_in([value]):
            if name.text not in steps.variables and name.text != "D":
                advice = f"a name's braces take numbers, D and loop variables, as in {_NUMBERED_LOOP}."
                raise Mistake(f"{quoted(name.text)} is no loop variable here", name.span, advice)
        return self._calculate(value, steps)

    def runs(self, entry: tree.Value | tree.Range, steps: Steps, among_numbers: bool) -> list[PositionRange]:
        if isinstance(entry, tree.Range):
            if numbered := self._numbered(self.spelt_range(entry, steps), steps):
                return [PositionRange(position, position, entry.span) for position in numbered]
            low, high = self.bounds(entry, steps)
            self._check(low, entry.low, steps)
            self._check(high, entry.high, steps)
        elif isinstance(entry, tree.Name) and is_name(entry, steps.variables, among_numbers):
            low = high = self._named(entry, steps)
        else:
            low = high = self.number(entry, steps)
            self._check(low, entry, steps)
        return [PositionRange(low, high, entry.span)]

    def all_modes(self, span: Span) -> PositionRange:
        return PositionRange(
            1, self._count(span, f"{shortened(self._spec.source(span))} takes all modes"), span
        )

    def bounds(self, entry: tree.Range, steps: Steps) -> tuple[Numbers, Numbers]:
        low_is_name, high_is_name = named_ends(entry, steps.variables)
        low, high = self._value(entry.low, steps, low_is_name), self._value(entry.high, steps, high_is_name)
        if (step := first_step(low > high)) is None:
            return low, high
        if isinstance(low, int) and isinstance(high, int):
            raise descending(entry.span, tree.spelt(entry.high), tree.spelt(entry.low))
        problem = f"this range is descending{steps.when(step)}: it is {at(low, step)}..{at(high, step)}"
        raise Mistake(problem, entry.span, "ranges ascend. Shorten the loop so that it leaves out this step.")

    def number(self, value: tree.Value, steps: Steps) -> Numbers:
        if isinstance(value, tree.Number):
            return value.value
        for name in tree.names_in([value]):
            if not is_numeric(name, steps.variables) and not is_bare_d(name):
                raise self._not_a_number(name, value, steps)
        return self._calculate(value, steps)

    def name_of(self, position: int) -> str:
        if position > self.last_visible:
            return quote(self._hidden.names[position - self.last_visible - 1])
        return (
            quote(self._modes.names[position - 1]) if self._modes and self._modes.is_named else str(position)
        )

    def _value(self, value: tree.Value, steps: Steps, as_name: bool) -> Numbers:
        """One end of a range by position."""
        if not as_name or not isinstance(value, tree.Name):
            return self.number(value, steps)
        if magnitude(position := self._named(value, steps)) > self.last_visible:
            problem = f"the hidden mode {quoted(value.text)} has no position, so it cannot end this range"
            advice = "write each name out, or use numbered names that are all modes, as in z1..z4."
            raise Mistake(problem, value.span, advice)
        return position

    def _named(self, name: tree.Name, steps: Steps) -> Numbers:
        if isinstance(name, tree.NumberedName) and steps.count > 1:
            return self._each_named(name, steps)
        spelt = self.spelt_name(name, steps)
        if (position := self._find(spelt.text)) is not None:
            return position
        if self._modes is None:  # a loop's range is needed to find the modes
            advice = "list the modes in a modes line first, or write the range with numbers."
            raise Mistake(f"nothing says which position {quoted(spelt.text)} has", name.span, advice)
        if spelt is name:
            raise self._unknown(name, self._modes, steps)
        unknown = self._unknown(spelt, self._modes, Steps())
        advice = f"shorten the loop, or add the mode. The modes are {listing(self._modes.names)}."
        is_in_loop = steps.variables and self._modes.is_named
        raise Mistake(unknown.problem + steps.when(0), name.span, advice if is_in_loop else unknown.advice)

    def _each_named(self, name: tree.NumberedName, steps: Steps) -> Numbers:
        """Each name is looked up once, however many steps spell it."""
        positions = np.empty(steps.count, dtype=np.int64)
        for group in _alike([self._index(value, steps) for value in name.numbers], steps.count):
            self._budget.spend_numbers(NAME_COST, name.span)
            positions[group] = self._named(name, steps.only(group[0]))
        return positions

    def _find(self, name: str) -> int | None:
        if self._modes and (axis := self._modes.find(name)) is not None:
            return axis + 1
        index = self._hidden.find(name)
        return None if index is None else self.last_visible + index + 1

    def _numbered(self, entry: tree.Range, steps: Steps) -> list[int] | None:
        """The positions of x1, x2, …, x9 if all are modes; else x1..x9 goes by position like any range."""
        low, high = entry.low, entry.high
        if not (isinstance(low, tree.Name) and isinstance(high, tree.Name)):
            return None
        numbered = numbered_names(low.text, high.text) if all(named_ends(entry, steps.variables)) else None
        if not numbered or not 0 < len(numbered[1]) <= MAX_MODES:
            return None
        self._budget.spend_terms(len(numbered[1]), entry.span)
        found = [self._find(name) for name in spell_out(*numbered, entry.span)]
        return None if None in found else list(filter(None, found))

    def _calculate(self, value: tree.Value, steps: Steps) -> Numbers:
        if isinstance(value, tree.Number):
            return value.value
        if isinstance(value, tree.Name):
            if value.text == "D":
                return self._count(value.span, "D is the number of modes")
            self._budget.spend_numbers(steps.count, value.span)
            return steps.variables[value.text]
        result = self._calculate(value.operands[0], steps)
        for symbol, operand in zip(value.operators, value.operands[1:], strict=True):
            other = self._calculate(operand, steps)
            if symbol == "*" and magnitude(result) * magnitude(other) >= 10**MAX_DIGITS:
                raise too_large(value.span)
            result = _OPERATORS[symbol](result, other)
            if magnitude(result) >= 10**MAX_DIGITS:
                raise too_large(value.span)
            self._budget.spend_numbers(0 if isinstance(result, int) else 2 * steps.count, value.span)
        return result

    def _count(self, span: Span, need: str) -> int:
        if self._modes is None:
            advice = "start the spec with a line such as modes 1..4, or give order=, shape= or modes= "
            problem = f"{need}, but nothing says how many there are"
            raise Mistake(problem, span, f"{advice}(--order, --shape or --modes on the command line).")
        return len(self._modes.names)

    def _check(self, position: Numbers, value: tree.Value, steps: Steps) -> None:
        last = self.last_visible
        step = first_step((position < 1) | (position > last))
        if step is None:
            self.largest = max(self.largest, magnitude(position))
            return
        varies = any(name.text in steps.variables for name in tree.names_in([value]))
        found, when = at(position, step), steps.when(step) if varies else ""
        if found < 1:
            raise Mistake(f"there is no position {found}{when}", value.span, _below_one(value, bool(when)))
        if self._modes is None:
            raise too_many_modes(value.span, f"position {found}{when} is past")
        there = f"there {'is' if last == 1 else 'are'} only {counted(last, 'mode')}"
        advice = "shorten the loop" if when else f"write a position from 1 to {last}"
        if (self._hidden.names or self._spec.formula) and not when:
            advice = f"{advice if last else 'write a name'}. Hidden modes have names and no position"
        elif self._modes.source == SPEC:
            advice += ", or list all the modes in a modes line"
            if self._modes.is_named and not when:
                advice += f'. For a mode of that name, write "{found}" in quotes'
        elif self._modes.is_named and self._modes.find(str(found)) is not None:
            advice = f'for the mode of that name, write "{found}" in quotes'
        raise Mistake(f"position {found}{when} is past the last mode: {there}", value.span, f"{advice}.")

    def _unknown(self, name: tree.Name, modes: Modes, steps: Steps) -> Mistake:
        problem = f"unknown mode {quoted(name.text)}"
        if is_bare_d(name) and modes.names:
            last = self.name_of(len(modes.names))
            advice = f"D is the number of modes only among numbers. For the last mode, write {last} here."
            return Mistake(problem, name.span, advice)
        if self._hidden.names and (meant := closest(name.text, [*self._hidden.names, *modes.names])):
            hidden = listing(self._hidden.names)
            return Mistake(
                problem, name.span, f"did you mean {quoted(meant)}? The hidden modes are {hidden}."
            )
        if steps.variables and not closest(name.text, modes.names):
            return Mistake(problem, name.span, f"did you mean the loop variable {[*steps.variables][-1]}?")
        if not modes.is_named:
            advice = f"the modes have no names, so write positions from 1 to {len(modes.names)}, or name them"
            return Mistake(problem, name.span, f"{advice} with modes= (--modes) or a modes line.")
        return modes.unknown(name.text, name.span)

    def _not_a_number(self, name: tree.Name, value: tree.Value, steps: Steps) -> Mistake:
        text = self._spec.source(value.span)
        problem = f"{quoted(name.text)} is not a number"
        if not isinstance(value, tree.Arithmetic):
            return Mistake(problem, name.span, "a count comes first, then any modes, as in body(2: a,b,c).")
        if not value.operators:
            return Mistake("brackets do not nest in a list", value.span, f"write {tree.spelt(name)} alone.")
        if set(value.operators) == {"-"} and not steps.variables:
            advice = f"put the name in quotes: {quoted(text)}. A range is written with two dots, as in a..c."
            return Mistake("a name with a hyphen needs quotes", value.span, advice)
        if steps.variables:
            advice = f"arithmetic takes numbers, D and loop variables (here {', '.join(steps.variables)})."
        elif all(isinstance(operand, tree.Name) for operand in value.operands):
            modes = shortened(",".join(map(tree.spelt, value.operands)))
            advice = f"modes are separated by commas: write {modes}. If it is one name, write {quoted(text)}."
        else:
            advice = "a loop variable needs its loop, as in { (k,k+1) for k in 1..D-1 }. "
            advice += f"If it is one name, write {quoted(text)}."
        return Mistake(problem, name.span, advice)


def _loops(items: list[tree.Item]) -> Iterator[tree.Loop]:
    """The outermost loops among the items."""
    for item in items:
        if isinstance(item, tree.Loop):
            yield item
        elif isinstance(item, tree.Bonds):
            yield from _loops(item.items)


def _below_one(value: tree.Value, in_loop: bool) -> str:
    if in_loop:
        return "positions start at 1. Start the loop later."
    if isinstance(value, tree.Arithmetic) and value.operators == ["-"]:
        low, high = map(tree.spelt, value.operands)
        return f"positions start at 1. For a range, write {low}..{high}."
    return "positions start at 1: write 1 for the first mode."


# An item's list of modes as axes, at every step of the loops around it.

_GROUP_COST = 2**13  # the calls made for one group of steps take as long as this many numbers


class Lists:
    def __init__(self, positions: Positions, budget: Budget) -> None:
        self._positions, self._budget = positions, budget

    def runs(self, entries: list[tree.Entry], item: tree.ListItem, steps: Steps) -> list[PositionRange]:
        among_numbers = any(map(is_bare_d, mode_entries(item))) and has_only_numbers(item, steps.variables)
        runs: list[PositionRange] = []
        for entry in entries:
            if isinstance(entry, tree.Wildcard):
                advice = "write 1..D for all modes. * is for removal only, as in - (a,b,*)."
                raise Mistake("* cannot stand in a generator", entry.span, advice)
            runs += self._positions.runs(entry, steps, among_numbers)
        return runs

    def runs_or_all(self, item: tree.Generator | tree.RankedGenerator, steps: Steps) -> list[PositionRange]:
        return (
            self.runs(item.entries, item, steps) if item.entries else [self._positions.all_modes(item.span)]
        )

    def axes(self, runs: list[PositionRange], steps: Steps, step: int, where: str) -> list[int]:
        """The 0-based axes of a list at one step."""
        axes: dict[int, None] = {}
        for run in runs:
            for axis in range(at(run.low, step) - 1, at(run.high, step)):
                if axis in axes:
                    when = "" if are_fixed(runs) else steps.when(step)
                    problem = f"mode {self.quoted(axis)} is in this {where} twice{when}"
                    raise Mistake(problem, run.span, "write each mode once.")
                axes[axis] = None
        return list(axes)

    def tensor_axes(self, item: tree.TermItem, steps: Steps) -> tuple[int, ...]:
        """The axes in the written order, at one step. In a trace they repeat, and a cycle is found later."""
        runs = self.runs(item.entries, item, steps)
        if item.has_bar:
            self.axes(runs[1:], steps, 0, "list of parents")
        self._budget.spend_numbers(sum(at(run.high - run.low + 1, 0) for run in runs), item.span)
        return tuple(axis for run in runs for axis in range(at(run.low, 0) - 1, at(run.high, 0)))

    def quoted(self, axis: int) -> str:
        return quoted(self._positions.name_of(axis + 1).strip('"'))

    def grouped(
        self,
        runs: list[PositionRange],
        count: Numbers,
        steps: Steps,
        where: str,
        leading: list[PositionRange] | None = None,
    ) -> Iterator[tuple[Rows, int, int]]:
        """For each group of steps with lists of one form: their axes; the count; one of the steps.

        The axes of `leading`, a hub or the first of two lists, come first and may recur in `runs`.
        """
        leading = leading or []
        if are_fixed(leading + runs) and isinstance(count, int):
            yield np.array([self.axes(leading, steps, 0, where) + self.axes(runs, steps, 0, where)]), count, 0
            return
        lengths = [1 if run.low is run.high else run.high - run.low + 1 for run in leading + runs]
        for part, own in (leading, lengths[: len(leading)]), (runs, lengths[len(leading) :]):
            if (step := first_step(sum(own) > MAX_MODES)) is not None:
                self.axes(part, steps, step, where)  # raises, as so long a list must repeat a mode
        for group in _alike([count, *lengths], steps.count):
            first = int(group[0])
            widths = [at(length, first) for length in lengths]
            self._budget.spend_numbers(2 * len(group) * sum(widths) + _GROUP_COST, runs[0].span)
            starts = (np.broadcast_to(run.low, steps.count)[group, None] for run in leading + runs)
            rows = np.hstack([start + np.arange(-1, w - 1) for start, w in zip(starts, widths, strict=True)])
            for part, columns in zip(
                (leading, runs), np.hsplit(rows, [sum(widths[: len(leading)])]), strict=True
            ):
                ascending = np.sort(columns, axis=1)
                if (row := first_step((ascending[:, 1:] == ascending[:, :-1]).any(axis=1))) is not None:
                    self.axes(part, steps, int(group[row]), where)  # raises
            yield rows, at(count, first), first


def are_fixed(runs: list[PositionRange]) -> bool:
    return all(isinstance(run.low, int) and isinstance(run.high, int) for run in runs)


def _alike(keys: list[Numbers], count: int) -> Iterator[Rows]:
    """The steps, grouped so that each of the keys is constant within a group."""
    order, starts = _sorted_steps(keys, count)
    return (order[start:end] for start, end in pairwise(np.append(starts, count)))


def _sorted_steps(keys: list[Numbers], count: int) -> tuple[Rows, Rows]:
    """The steps in the order of their keys, and the places in that order where a key changes."""
    varying = [key for key in keys if not isinstance(key, int) and (key != key[0]).any()]
    if not varying:
        return np.arange(count), np.array([0])
    order = np.lexsort(varying)
    changes = np.any([np.diff(key[order]) != 0 for key in varying], axis=0)
    return order, np.flatnonzero(np.append(True, changes))
