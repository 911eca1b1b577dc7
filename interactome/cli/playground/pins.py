"""The names by which the page, its links and `--pin` know the nodes of a model."""

from collections import Counter

from interactome.cli.playground.question import Pins
from interactome.diagram.scene import Panel
from interactome.model import Model
from interactome.model.text import mode_text

Target = str | tuple[str, ...]  # what `positions` takes for a node


def positions(model: Model, view: str, pins: Pins) -> dict[Target, tuple[float, float]]:
    targets = pin_targets(model, view)
    return {targets[name]: point for name, point in pins}


def pin_targets(model: Model, view: str) -> dict[str, Target]:
    """What can be pinned, by its name in `--pin`."""
    squares = [] if view == "markov" else _square_names(model)
    targets: dict[str, Target] = {name: target for _, name, target in squares if name}
    return targets | {mode: mode for mode in model.all_modes}


def pin_names(model: Model, panel: Panel) -> dict[int, str]:
    """By their numbers in a view of modes, which has squares on the same modes in the model's order."""
    waiting: dict[frozenset[str], list[str]] = {}
    for modes, name, _ in _square_names(model):
        waiting.setdefault(modes, []).append(name)
    names = [
        node.modes[0] if node.kind in ("mode", "hidden") else waiting[frozenset(node.modes)].pop(0)
        for node in panel.nodes
    ]
    return {number: name for number, name in enumerate(names) if name}


def _square_names(model: Model) -> list[tuple[frozenset[str], str, Target]]:
    """Each square's modes, name and target. It goes by its own name if unique, or else by its modes."""
    written = [name for name, _ in model.tensors]
    terms = [tuple(sorted(axes)) for axes in (*model.tensor_axes, *model.removed_axes)]
    uses = Counter([*model.all_modes, *written, *terms])
    squares: list[tuple[frozenset[str], str, Target]] = []
    for index, term in enumerate(terms):
        modes = model.names_of(term)
        if index < len(written) and (name := written[index]) and uses[name] == 1:
            squares.append((frozenset(modes), name, name))
        else:
            # Sorted by name, so that an edit which reorders the modes keeps the pin.
            entries = sorted((mode_text(model, axis) for axis in term), key=lambda text: (len(text), text))
            name = f"({','.join(entries)})"
            is_plain = len(term) > 1 and uses[term] == 1 and name not in uses
            squares.append((frozenset(modes), name if is_plain else "", modes))
    return squares
