"""Which modes and tensors a name, a list, a range or a pattern stands for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from interactome._util.errors import ArgumentError
from interactome._util.wording import abridged, printable, quoted, suggestion
from interactome.model import MAX_MODES, Model, Term
from interactome.model.naming import result_name, tensor_names

Target = Term | int  # a term, or the index of a tensor that was asked for by its name
RESULT = ()  # the left side of a formula, as a target

_ENTRY = re.compile(r'(?:"[^"]*"|\([^()]*\)|[^,])+')
_NUMBERED_RANGE = re.compile(r"(\D.*?)([0-9]{1,9})\s*\.\.\s*\1([0-9]{1,9})")


class Matcher:
    """The nodes of one model by name. A mode keeps a name that a tensor has too."""

    def __init__(self, model: Model, *, with_result: bool = False) -> None:
        self.model = model
        tensors: dict[str, list[Target]] = {}
        for index, symbol in enumerate(tensor_names(model)):
            tensors.setdefault(symbol.text, []).append(index)
        modes: dict[str, list[Target]] = {name: [(axis,)] for axis, name in enumerate(model.all_modes)}
        self.names = modes | tensors | modes  # the modes are listed first, and win
        if with_result:
            self.names.setdefault(result_name(model), [RESULT])

    def find(self, entry: Any) -> list[Target]:
        """All that one entry of a list matches, which may be nothing. A tuple is a tensor's modes."""
        if isinstance(entry, tuple):
            return self._tensors_of(entry)
        if not isinstance(entry, str):
            return self._position(str(entry))
        if entry in self.names:
            return self.names[entry]
        if re.fullmatch('"(?:[^"]|"")*"', entry):
            return self.names.get(entry[1:-1].replace('""', '"'), [])
        if re.fullmatch(r"\(.*\)", entry):
            return self._tensors_of(entries(entry[1:-1]))
        if "*" in entry:
            return [target for name, own in self.names.items() if _fits(name, entry) for target in own]
        return self._range(entry) if ".." in entry else self._position(entry)

    def _tensors_of(self, modes: Iterable[Any]) -> list[Target]:
        found = [*map(self.find, modes)]
        axes = {axis for own in found for target in own if isinstance(target, tuple) for axis in target}
        return [index for index, own in enumerate(self.model.tensor_axes) if all(found) and set(own) == axes]

    def _position(self, text: str) -> list[Target]:
        count = len(self.model.modes)
        number = int(text) if re.fullmatch("[0-9]{1,9}", text) else 0
        return [(number - 1,)] if 1 <= number <= count else []

    def _range(self, entry: str) -> list[Target]:
        """From mode to mode by position, or from tensor to tensor as they are written."""
        first, last = (end.strip() for end in entry.split("..", 1))
        if last == "D" and first.isdigit():
            last = str(len(self.model.modes))
        match self.names.get(first) or self._position(first), self.names.get(last) or self._position(last):
            case [(int(low),)], [(int(high),)] if high < len(self.model.modes):
                return [(axis,) for axis in range(low, high + 1)]
            case [int(low)], [int(high)]:
                return [*range(low, high + 1)]
        return []


def _fits(name: str, pattern: str) -> bool:
    """Only * is special. Each piece takes its first place, so no pattern is slow."""
    first, *middle, last = pattern.split("*")
    place = len(first)
    for piece in middle:
        if (place := name.find(piece, place)) < 0:
            return False
        place += len(piece)
    return name.startswith(first) and name[place:].endswith(last)


def entries(text: str) -> list[str]:
    """The entries of a list with commas."""
    return [entry.strip() for entry in _ENTRY.findall(text) if entry.strip()]


def spelled_out(entry: str) -> list[str]:
    """x1..x3 as x1, x2, x3; any other entry as it is."""
    found = _NUMBERED_RANGE.fullmatch(entry)
    if not found or not 0 <= int(found[3]) - int(found[2]) < MAX_MODES:
        return [entry]
    width = len(found[2]) * found[2].startswith("0")
    return [found[1] + str(number).zfill(width) for number in range(int(found[2]), int(found[3]) + 1)]


def matched(matchers: Sequence[Matcher], given: Any, option: str) -> list[list[Target]]:
    """For each model, what a key or a list of members names. Each entry must match in one of them."""
    known = {name: None for matcher in matchers for name in matcher.names}
    found: list[list[Target]] = [[] for _ in matchers]
    for entry in _entries_of(given, known, option):
        matches = [matcher.find(entry) for matcher in matchers]
        if not any(matches):
            raise no_match(option, entry, known)
        for own, more in zip(found, matches, strict=True):
            own += [target for target in more if target not in own]
    return found


def no_match(option: str, entry: Any, known: Iterable[str]) -> ArgumentError:
    advice = other_names(str(entry), [*known])
    return ArgumentError(f"{option} names {quoted(entry)}, which matches nothing in the diagram.{advice}")


def other_names(name: str, known: list[str]) -> str:
    """The sentence after a name that the diagram does not have: the nearest one, or else a list."""
    return suggestion(name, known) or f" It has {abridged([*map(printable, known)], limit=24)}."


def _entries_of(given: Any, known: Mapping[str, None], option: str) -> list[Any]:
    if isinstance(given, list | set | frozenset | range):
        listed = [entry for item in given for entry in _entries_of(item, known, option)]
    elif not isinstance(given, str) or given in known:
        listed = [given]
    else:
        listed = []
        for entry in _rejoined(entries(given), known):
            names = spelled_out(entry)
            # As in a spec, x1..x9 goes by position if its ends are there but not all between.
            by_position = names[0] in known and names[-1] in known and not all(map(known.__contains__, names))
            listed += [entry] if by_position else names
    if not listed:
        raise ArgumentError(f'{option} has {given!r}, which names nothing. Give names, such as "a,b".')
    return listed


def _rejoined(pieces: list[str], known: Mapping[str, None]) -> list[str]:
    """Some names that we give have commas, such as X^z1,z2."""
    whole: list[str] = []
    while pieces:
        count = next((n for n in (4, 3, 2) if ",".join(pieces[:n]) in known), 1)
        whole.append(",".join(pieces[:count]))
        pieces = pieces[count:]
    return whole
