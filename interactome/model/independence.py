"""In words, which modes a model makes independent, given which others.

Two modes are neighbours if they share a factor. Groups of modes are independent given any set of
modes that cuts every path between them, so each sentence names such a cut and what it leaves.
Paths run through hidden modes too, and a cut may hold some, but the groups are named by their visible modes.

In a Bayesian network the same holds in the moral graph of the modes in question and their ancestors, which
is Lauritzen's form of d-separation.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from string import digits

from interactome._util.wording import joined
from interactome.model.model import Model
from interactome.model.structure import ancestral_order, holders, neighbourhoods, unjoined_parents
from interactome.model.text import mode_text

_MOST_SENTENCES = 5
_MOST_WORDS = 8  # in one list of modes or of groups
_MODES_TRIED = 12  # cuts are sought around this many modes, those with fewest neighbours
_MOST_CHILDREN_TRIED = 100  # and in a Bayesian network among the parents of this many
_RULE = "In general, groups of modes are independent given any modes that cut every path between them."
_DIRECTED_RULE = (
    "In general, groups of modes are independent given any modes that d-separate them. "
    "A mode's parents d-separate it from all but its descendants."
)

Group = tuple[int, ...]


def independence_statements(model: Model) -> list[str]:
    """A few true sentences, simplest first. Where there would be many, the last gives the rule."""
    neighbours = neighbourhoods(model.factor_axes)
    if all(len(near) == len(neighbours) for near in neighbours) and not any(
        unjoined_parents(model.parent_axes)
    ):
        return ["No two modes are independent, even given all the others."] if len(model.modes) > 1 else []
    words = _Words(model)
    sentences: list[str] = []
    for cut, groups in _d_separations(model.parent_axes) if model.is_directed else _separations(neighbours):
        seen = [tuple(axis for axis in group if axis < len(model.modes)) for group in groups]
        if len(seen := [group for group in seen if group]) < 2:
            continue
        if len(sentences) == _MOST_SENTENCES:
            rule = _DIRECTED_RULE if model.is_directed else _RULE
            return [*sentences[:-1], f"{rule} Paths run through hidden modes too." if model.hidden else rule]
        sentences.append(words.sentence(seen, cut))
    return sentences


def _separations(neighbours: list[set[int]]) -> Iterator[tuple[Group, list[Group]]]:
    """Cuts, each with the groups that it leaves."""
    parts = _groups(neighbours, range(len(neighbours)))
    yield (), parts
    for cut, part in _smallest_cuts(neighbours, parts):
        yield cut, _groups(neighbours, set(part) - set(cut))


def _d_separations(parent_axes: Sequence[Group]) -> Iterator[tuple[Group, list[Group]]]:
    """The empty cut, and each mode's parents without those that separate it from nothing."""
    order, children = ancestral_order(parent_axes), holders(parent_axes)
    cuts: set[Group] = {()}
    has_parents = (axis for axis in order if parent_axes[axis])
    for axis in sorted(has_parents, key=lambda axis: len(parent_axes[axis]))[:_MOST_CHILDREN_TRIED]:
        below, family = {axis}, {axis, *parent_axes[axis]}
        for other in order:
            if not below.isdisjoint(parent_axes[other]):
                below.add(other)
        reaching = (
            parent
            for parent in parent_axes[axis]
            for child in {parent, *children[parent]} - below
            if not family.issuperset([child, *parent_axes[child]])
        )
        cuts.add(tuple(sorted(set(reaching))))
    for cut in sorted(cuts, key=lambda cut: (len(cut), cut)):
        yield cut, _d_separated(parent_axes, order, cut)


def _d_separated(parent_axes: Sequence[Group], order: list[int], cut: Group) -> list[Group]:
    """The groups that the cut leaves among its ancestors, with each later mode that joins no two of them."""
    ancestors = set(cut)
    for axis in reversed(order):
        ancestors.update(parent_axes[axis] if axis in ancestors else ())
    moral = neighbourhoods(
        [(axis, *own) if axis in ancestors else (axis,) for axis, own in enumerate(parent_axes)]
    )
    group_of = {axis: group[0] for group in _groups(moral, ancestors - set(cut)) for axis in group}
    for axis in (axis for axis in order if axis not in ancestors):
        reached = {group_of.get(parent) for parent in parent_axes[axis] if parent not in cut}
        if len(reached) < 2 and None not in reached:
            group_of[axis] = next((group for group in reached if group is not None), axis)
    by_group = groupby(sorted(sorted(group_of), key=group_of.__getitem__), key=group_of.__getitem__)
    return sorted(tuple(axes) for _, axes in by_group)


def _groups(neighbours: list[set[int]], axes: Iterable[int]) -> list[Group]:
    """The connected groups among these axes."""
    left, groups = set(axes), []
    while left:
        group = [min(left)]
        left.remove(group[0])
        for axis in group:
            reached = neighbours[axis] & left
            left -= reached
            group += reached
        groups.append(tuple(sorted(group)))
    return groups


def _smallest_cuts(neighbours: list[set[int]], parts: list[Group]) -> list[tuple[Group, Group]]:
    """Cuts with no mode to spare, each with the connected part that it divides."""
    part_of = {axis: part for part in parts for axis in part}
    separable = [axis for axis, near in enumerate(neighbours) if len(near) < len(part_of[axis])]
    cuts = {}
    for axis in sorted(separable, key=lambda axis: len(neighbours[axis]))[:_MODES_TRIED]:
        for beyond in _groups(neighbours, set(part_of[axis]) - neighbours[axis]):
            cut = tuple(sorted(near for near in neighbours[axis] if not neighbours[near].isdisjoint(beyond)))
            cuts[cut] = part_of[axis]
    return sorted(cuts.items(), key=lambda item: (len(item[0]), item[0]))


class _Words:
    def __init__(self, model: Model) -> None:
        self._names = [mode_text(model, axis) for axis in range(len(model.all_modes))]
        self._hidden, self._is_directed = model.hidden_axes, model.is_directed
        self._opening = "" if model.is_named else "Modes "

    def sentence(self, groups: list[Group], cut: Group) -> str:
        given = self._entries(cut)
        if len(given) > _MOST_WORDS and not self._is_directed:
            # Too long to name. The modes of the groups may join those given, which is shorter to say.
            first, second = (self._names[group[0]] for group in groups[:2])
            others = "all the other modes" + (", hidden ones included" if self._hidden else "")
            return f"{self._opening}{first} and {second} are independent given {others}."
        condition = f" given {joined(given)}" if cut else ""
        visible_given = sum(axis not in self._hidden for axis in cut)
        if _MOST_WORDS < len(groups) == self._hidden.start - visible_given:
            which = ("other " if visible_given else "") + ("visible " if self._hidden else "")
            return f"All the {which}modes are mutually independent{condition}."
        named = [self._group(group) for group in groups[:_MOST_WORDS]]
        if len(groups) > _MOST_WORDS:
            named.append(f"{len(groups) - _MOST_WORDS:,} more")
        mutually = "mutually " if len(groups) > 2 else ""
        return f"{self._opening}{joined(named)} are {mutually}independent{condition}."

    def _group(self, group: Group) -> str:
        entries = self._entries(group)
        if len(entries) > _MOST_WORDS:
            entries = [self._names[axis] for axis in group[:3]] + [f"{len(group) - 3:,} more"]
        return entries[0] if len(group) == 1 else "{" + ", ".join(entries) + "}"

    def _entries(self, axes: Group) -> list[str]:
        """The names, with a long run of consecutive modes as a range."""
        entries = []
        for _, numbered in groupby(enumerate(axes), key=lambda pair: pair[1] - pair[0]):
            # Hidden modes have no position, so they form no range with others.
            for is_hidden, same in groupby((axis for _, axis in numbered), key=self._hidden.__contains__):
                run = [self._names[axis] for axis in same]
                entries += [f"{run[0]}..{run[-1]}"] if not is_hidden and _is_a_range(run) else run
        return entries


def _is_a_range(run: list[str]) -> bool:
    """Whether the ends of a run say what it is. x1..x3 would not, for x1, z2, x2, z3, x3."""
    stems = [name.rstrip(digits) for name in run]
    return len(run) > 4 and (stems[0] != stems[-1] or len(set(stems)) == 1)
