"""The text of `rows`: reading it into a mosaic for each model, and writing a mosaic as text."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

from interactome._util.errors import ArgumentError
from interactome._util.wording import counted, printable, quoted
from interactome.diagram.layout import Mosaic
from interactome.diagram.matching import Matcher, entries, no_match, spelled_out
from interactome.diagram.options import Target
from interactome.model import Model
from interactome.model.naming import tensor_names

EMPTY = "."
MOST_CELLS = 20_000
_PIECE = re.compile(r'(?:"[^"]*"|\([^()]*\)|\[[^\[\]]*\]|[^\s/])+|[/\n]')
_INDEXED = re.compile(r"(.+)\[(.*)\]")
_SHORTEST_RANGE = 4

Spot = tuple[int, int]  # the row, and the place in it


def read_rows(text: str, model: Model, all_models: Sequence[Model]) -> Mosaic:
    """The model's nodes in their cells: its modes, then its tensors. A name may be another model's."""
    matchers = [*map(Matcher, all_models)]
    rows = _names(text, matchers)
    own = Matcher(model)
    spots: dict[tuple[Target, ...], list[Spot]] = defaultdict(list)
    names: dict[tuple[Target, ...], str] = {}
    for y, row in enumerate(rows):
        for x, name in enumerate(row):
            if name != EMPTY and (targets := tuple(_find(own, name))):
                spots[targets].append((y, x))
                names[targets] = name
    nodes: list[list[int | None]] = [[None] * len(row) for row in rows]
    for targets, taken in spots.items():
        counts = {len(_find(matcher, names[targets])) for matcher in matchers}
        shares = _shared_out(names[targets], taken, len(targets), counts, [*map(len, rows)])
        for target, share in zip(targets, shares, strict=False):
            if any(_node(model, target) in row for row in nodes):
                raise ArgumentError(f"rows names the tensor {quoted(names[targets])} in two ways. Keep one.")
            for y, x in share:
                nodes[y][x] = _node(model, target)
    return Mosaic.of(*nodes)


def _node(model: Model, target: Target) -> int:
    return len(model.all_modes) + target if isinstance(target, int) else target[0]


def _names(text: str, matchers: Sequence[Matcher]) -> list[list[str]]:
    """A name for each cell."""
    rows: list[list[str]] = [[]]
    for piece in _PIECE.findall(re.sub(r"(?<=\w) *\.\. *(?=\w)", "..", text)):
        if piece in "/\n":
            rows.append([])
        else:
            rows[-1] += [piece] if piece == EMPTY else _spelled_out(piece, matchers)
    rows = [*filter(None, rows)]
    if all(name == EMPTY for row in rows for name in row):
        raise ArgumentError('rows names nothing. Give names in rows, such as "a b / c d".')
    if sum(map(len, rows)) > MOST_CELLS:
        raise ArgumentError(f"rows has more than {MOST_CELLS:,} cells. Leave out some empty ones.")
    return rows


def _spelled_out(piece: str, matchers: Sequence[Matcher]) -> list[str]:
    """One name, or those of a range, a pattern or a list with commas."""
    known = {name: None for matcher in matchers for name in matcher.names}
    if piece in known:
        return [piece]
    listed = entries(piece)
    if (len(listed) > 1 and not _INDEXED.fullmatch(piece)) or (listed and piece.endswith(",")):
        return [name for entry in listed for name in _spelled_out(entry, matchers)]
    backwards = spelled_out("..".join(piece.split("..")[::-1]))[::-1]
    if len(names := max(spelled_out(piece), backwards, key=len)) > 1:
        return [name for entry in names for name in _spelled_out(entry, matchers)]
    matcher = max(matchers, key=lambda matcher: len(_find(matcher, piece)))
    if not (targets := _find(matcher, piece)):
        raise no_match("rows", piece, known)
    is_several = piece[0] != '"' and (".." in piece or "*" in piece) and not _INDEXED.fullmatch(piece)
    return [_name(matcher, target) for target in targets] if is_several else [piece]


def _find(matcher: Matcher, name: str) -> list[Target]:
    """As in the other options, and A[i,j] is the tensor of that name with just these indices."""
    indexed = _INDEXED.fullmatch(name)
    if not indexed or name in matcher.names:
        return matcher.find(name)
    model, modes = matcher.model, [matcher.find(entry) for entry in entries(indexed[2].replace("|", ","))]
    return [
        index
        for index, (symbol, axes) in enumerate(zip(tensor_names(model), model.tensor_axes, strict=True))
        if indexed[1] in (symbol.text, _quoted(symbol.text)) and modes == [[(axis,)] for axis in axes]
    ]


def _shared_out(
    name: str, spots: list[Spot], count: int, counts: set[int], widths: list[int]
) -> list[list[Spot]]:
    """The cells of each of the `count` nodes of this name. `counts` has that number for all models."""
    if len(spots) == count or len(spots) in counts:
        return [[spot] for spot in spots]
    blocks: list[list[Spot]] = []
    for y, x in spots:
        above = (y - 1, x + (widths[y - 1] - widths[y]) / 2)
        touched = [block for block in blocks if (y, x - 1) in block or above in block]
        blocks = [block for block in blocks if block not in touched]
        blocks.append(sorted([(y, x), *(spot for block in touched for spot in block)]))
    if count > 1 and len(blocks) not in counts:
        raise ArgumentError(
            f"rows has {quoted(name)} in {counted(len(blocks), 'place')}, but {count} tensors have "
            f"that name. Give it once for each, or name one by its indices, as in {printable(name)}[i,j]."
        )
    for block in blocks:
        columns = {x - widths[y] / 2 for y, x in block}
        if len(block) != len(columns) * len({y for y, _ in block}) or len(blocks) not in counts:
            hint = " A shorter row is centred, so fill it up with dots." * (
                len({widths[y] for y, _ in spots}) > 1
            )
            raise ArgumentError(
                f"rows has {quoted(name)} in cells that do not make one rectangle. "
                f"Repeat a name only in neighbouring cells.{hint}"
            )
    return sorted(blocks)


def rows_text(mosaic: Mosaic, model: Model, nodes: Mapping[int, int]) -> str:
    """`nodes` has, for each node of the mosaic, its number among the model's modes and tensors."""
    matcher, count = Matcher(model), len(model.all_modes)
    names = {
        node: _name(matcher, (nodes[node],) if nodes[node] < count else nodes[node] - count)
        for node in mosaic.blocks
    }
    rows = [[EMPTY if node is None else names[node] for node in row] for row in mosaic.rows]
    return " / ".join(" ".join(_with_ranges(row, matcher)) for row in rows)


def _name(matcher: Matcher, target: Target) -> str:
    """The shortest way to name just this node."""
    model = matcher.model
    if not isinstance(target, int):
        return _quoted(model.all_modes[target[0]])
    name = _quoted(tensor_names(model)[target].text)
    modes = ",".join(_quoted(model.all_modes[axis]) for axis in model.tensor_axes[target])
    if any(written for written, _ in model.tensors) or re.fullmatch(r"\w+", name):
        return name if matcher.find(name) == [target] else f"{name}[{modes}]"
    return f"({modes})" if len(matcher.find(f"({modes})")) == 1 else name


def _quoted(name: str) -> str:
    is_plain = re.fullmatch(r"[^\s/\"()\[\],.|]+", name)
    return name if is_plain else '"' + name.replace('"', '""') + '"'


def _with_ranges(row: list[str], matcher: Matcher) -> list[str]:
    short, start = [], 0
    while start < len(row):
        stop = start + 1
        while stop < len(row) and _follows(row[stop - 1], row[stop], matcher):
            stop += 1
        short += [f"{row[start]}..{row[stop - 1]}"] if stop - start >= _SHORTEST_RANGE else row[start:stop]
        start = stop
    return short


def _follows(name: str, following: str, matcher: Matcher) -> bool:
    if name.isdigit() and following.isdigit() and not matcher.model.is_named:
        return int(following) == int(name) + 1
    return spelled_out(f"{name}..{following}") == [name, following]
