"""An item's list of modes as axes, at every step of the loops around it."""

from collections.abc import Iterator

import numpy as np

from interactome.language import tree
from interactome.language.entries import PositionRange, Positions
from interactome.language.generators import Rows
from interactome.language.limits import Budget
from interactome.language.mistakes import Mistake, quoted
from interactome.language.names import has_only_numbers, is_bare_d, mode_entries
from interactome.language.steps import Numbers, Steps, at, first_step
from interactome.model import MAX_MODES

_GROUP_COST = 2**13  # the calls made for one group of steps take as long as this many numbers
_TWICE = {"tensor": "write each mode once. A diagonal is a vector, and a trace is A[i,j] I[j,i]."}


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
                    raise Mistake(problem, run.span, _TWICE.get(where, "write each mode once."))
                axes[axis] = None
        return list(axes)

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


def _alike(keys: list[Numbers], count: int) -> list[Rows]:
    """The steps, grouped so that each of the keys is constant within a group."""
    varying = [key for key in keys if not isinstance(key, int) and (key != key[0]).any()]
    if not varying:
        return [np.arange(count)]
    order = np.lexsort(varying)
    changes = np.any([np.diff(key[order]) != 0 for key in varying], axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)
