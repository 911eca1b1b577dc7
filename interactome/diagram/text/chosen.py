"""The caller's `labels`: what each one names, and its mathematics."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from interactome._errors import ArgumentError
from interactome._wording import abridged, printable, quoted, suggestion
from interactome.diagram.options import mode_axis
from interactome.diagram.text.mathematics import BadMathematics, read_formula
from interactome.diagram.text.naming import Key, Naming
from interactome.diagram.text.typeset import Text, typeset
from interactome.model import Model
from interactome.network.grouping import group_cores


def chosen_labels(model: Model, labels: Mapping[Any, str] | None) -> dict[Key, Text]:
    """Call it inside `house_style`, as it sets each label once to be sure that it can."""
    if labels is None:
        return {}
    if not isinstance(labels, Mapping):
        raise ArgumentError('labels takes a dict, such as {"x": r"x_{t+1}"}.')
    names = _names(model)
    chosen: dict[Key, Text] = {}
    for name, source in labels.items():
        for key in _keys(model, name, names):
            if key in chosen:
                raise ArgumentError(
                    f"labels names one {key[0]} twice, the second time as {name!r}. Keep one."
                )
            chosen[key] = _mathematics(name, source)
    return chosen


def _names(model: Model) -> dict[str, list[Key]]:
    """What each name in the picture stands for. A mode keeps a name that something else has too."""
    naming, grouping = Naming(model), group_cores(model)
    modes: dict[str, list[Key]] = {name: [("mode", axis)] for axis, name in enumerate(model.all_modes)}
    others: dict[str, list[Key]] = defaultdict(list)
    for index in range(len(model.tensor_axes)):
        others[naming.tensor(index).plain].append(("tensor", index))
    for core in grouping.cores:
        if not core.is_one_tensor:
            others[naming.core(core).plain].append(("core", core.term(model)))
    for axes in dict.fromkeys(bond.axes for bond in grouping.bonds):
        if len(axes) > 1 or axes[0] not in model.hidden_axes:
            others[naming.product_of_sizes(axes).plain].append(("rank", axes))
    return modes | {name: keys for name, keys in others.items() if name not in modes}


def _keys(model: Model, name: Any, names: dict[str, list[Key]]) -> list[Key]:
    if isinstance(name, tuple):
        axes = sorted(mode_axis(model, mode, "labels") for mode in name)
        if keys := [index for index, own in enumerate(model.tensor_axes) if sorted(own) == axes]:
            return [("tensor", index) for index in keys]
        raise ArgumentError(
            f"labels has {name!r}, but no tensor has just these modes. Give all of its modes, or its name."
        )
    if not isinstance(name, str):
        return [("mode", mode_axis(model, name, "labels"))]
    if name not in names:
        advice = suggestion(name, list(names)) or f" It has {abridged([*map(printable, names)], limit=24)}."
        raise ArgumentError(f"labels names {quoted(name)}, which the diagram does not have.{advice}")
    return names[name]


def _mathematics(name: Any, source: object) -> Text:
    if not isinstance(source, str):
        raise ArgumentError(f'the label of {name!r} is {source!r}. Give mathematics as text, such as r"x_1".')
    try:
        text = Text(source, (), formula=read_formula(source))
        typeset(text)
    except BadMathematics as error:
        raise ArgumentError(f"cannot set {quoted(source)}, the label of {name!r}: {error}") from None
    except (ValueError, RecursionError):
        raise ArgumentError(
            f"matplotlib cannot set {quoted(source)}, the label of {name!r}. Simplify it."
        ) from None
    return text
