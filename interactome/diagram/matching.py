"""Which modes and tensors a name, a list, a range or a pattern stands for, and the options that take them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from interactome._util.errors import ArgumentError
from interactome._util.wording import abridged, joined, printable, quoted, suggestion
from interactome.diagram.options import Enclosure, Style, Target, label_text, target_text
from interactome.diagram.themes import FILLS
from interactome.model import MAX_MODES, Model
from interactome.model.naming import tensor_names

SHAPES = ("box", "circle", "diamond", "triangle", "dot", "wire")
DIRECTIONS = {"right": 1 + 0j, "up": 1j, "left": -1 + 0j, "down": complex(0, -1)}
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
            self.names.setdefault(model.result_name, [RESULT])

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
            advice = (
                suggestion(str(entry), [*known]) or f" It has {abridged([*map(printable, known)], limit=24)}."
            )
            raise ArgumentError(
                f"{option} names {quoted(entry)}, which matches nothing in the diagram.{advice}"
            )
        for own, more in zip(found, matches, strict=True):
            own += [target for target in more if target not in own]
    return found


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


def _items(given: Any, option: str, example: str) -> Iterable[tuple[Any, Any]]:
    if given is not None and not isinstance(given, Mapping):
        raise ArgumentError(f"{option} takes a dict, such as {example}.")
    return (given or {}).items()


def chosen_styles(models: Sequence[Model], given: Any) -> list[list[tuple[Target, Style]]]:
    """For each model, in the caller's order."""
    matchers = [Matcher(model, with_result=True) for model in models] if given else []
    styles: list[list[tuple[Target, Style]]] = [[] for _ in models]
    for key, words in _items(given, "style", '{"A*": "triangle right", "C": "diamond orange"}'):
        style = _style(key, words)
        for model, own, targets in zip(models, styles, matched(matchers, key, "style"), strict=True):
            for target in targets if style.shape == "wire" else ():
                _check_wire(model, target)
            own += [(target, style) for target in targets]
    return styles


def merged_styles(styles: Iterable[tuple[Target, Style]]) -> dict[Target, Style]:
    """A later shape replaces an earlier one and leaves the fill, and so does a later fill."""
    merged: dict[Target, Style] = {}
    for target, style in styles:
        before = merged.get(target, Style())
        merged[target] = replace(style if style.shape else before, fill=style.fill or before.fill)
    return merged


def _style(key: Any, text: Any) -> Style:
    kinds = {"shape": SHAPES, "direction": (*DIRECTIONS,), "fill": FILLS}
    choices = "; ".join(f"the {kind}s are {joined(words)}" for kind, words in kinds.items())
    if not isinstance(text, str) or not text.strip(", "):
        raise ArgumentError(f'the style of {key!r} is {text!r}. Give words, such as "box green": {choices}.')
    chosen: dict[str, str] = {}
    for word in text.replace(",", " ").lower().replace("gray", "grey").split():
        kind = next((kind for kind, words in kinds.items() if word in words), None)
        if kind is None:
            advice = suggestion(word, [*SHAPES, *DIRECTIONS, *FILLS])
            raise ArgumentError(
                f"the style of {key!r} has the unknown word {quoted(word)}: {choices}.{advice}"
            )
        if chosen.setdefault(kind, word) != word:
            raise ArgumentError(f"the style of {key!r} has two {kind}s, {chosen[kind]} and {word}. Keep one.")
    is_triangle = chosen.get("shape") == "triangle"
    if "direction" in chosen and not is_triangle:
        raise ArgumentError(
            f'the style of {key!r} has a direction, which only a triangle takes, as in "triangle left".'
        )
    direction = DIRECTIONS[chosen.get("direction", "right")] if is_triangle else 0j
    return Style(chosen.get("shape"), direction, chosen.get("fill"))


def _check_wire(model: Model, target: Target) -> None:
    if target == RESULT:
        name, legs = model.result_name, len(model.modes)
    else:
        name, legs = (
            target_text(model, target),
            len(model.tensor_axes[target]) if isinstance(target, int) else 0,
        )
    if legs != 2:
        raise ArgumentError(
            f"{name} cannot be a wire, which is the identity on a tensor's two modes. "
            'For a copy tensor, use "dot".'
        )


def chosen_enclosures(models: Sequence[Model], given: Any, option: str) -> list[list[Enclosure]]:
    """The groups or plates of each model. One that has no member there is left out."""
    matchers = [*map(Matcher, models)] if given else []
    enclosures: list[list[Enclosure]] = [[] for _ in models]
    for tint, (name, members) in enumerate(_items(given, option, '{"N": "x1..x3"}')):
        source = str(name) if isinstance(name, int) else name
        is_blank = source is None or (isinstance(source, str) and not source.strip())
        label = None if is_blank else label_text(source, f"a label in {option}")
        listed = [*members] if isinstance(members, tuple) else members
        for own, targets in zip(enclosures, matched(matchers, listed, option), strict=True):
            own += [Enclosure(label, tuple(targets), tint)] * bool(targets)
    return enclosures


def chosen_roots(models: Sequence[Model], given: Any) -> list[Target | None]:
    if given is None:
        return [None for _ in models]
    found = matched([*map(Matcher, models)], given, "root")
    if any(len(targets) > 1 for targets in found):
        raise ArgumentError(f"root names several nodes with {given!r}. Give one mode or one factor.")
    return [targets[0] if targets else None for targets in found]
