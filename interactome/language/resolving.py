"""Which visible modes a spec or a model has, given what the caller or the data says."""

import re
from dataclasses import replace

from interactome._wording import counted
from interactome.language import tree
from interactome.language.formulas import left_side
from interactome.language.hidden import Hidden, also_visible
from interactome.language.limits import too_many_modes
from interactome.language.mistakes import Mistake, listing, quoted
from interactome.language.modes import DATA, Modes, agree, from_modes_line
from interactome.language.names import by_first_appearance
from interactome.model import MAX_MODES, Model, check_fittable


def resolve_modes(spec: tree.Spec, given: Modes | None, hidden: Hidden) -> Modes | None:
    """The modes, or None when only the spec's largest position can tell."""
    declared = from_modes_line(spec.modes_line) if spec.modes_line else None
    if spec.formula:
        declared = _of_formula(spec.formula, declared, given)
    if declared and given:
        return replace(agree(declared, given, subset=given.source == DATA), spans=declared.spans)
    if declared:
        return declared
    if given and len(given.names) > MAX_MODES:
        raise too_many_modes(None, f"{given.source} is past")
    if given and given.is_named:
        return given
    named = by_first_appearance(spec, hidden)
    if not given or not named or set(named.names) <= set(given.names):
        return given or named
    if given.shape is None and len(named.names) == len(given.names):
        return named
    if named.names == ("D",) or _may_be_ranks(spec, named):
        return given  # the entry itself will say if it is no number, or no hidden mode
    raise _unbound_names(named, given)


def _of_formula(formula: tree.Formula, line: Modes | None, given: Modes | None) -> Modes:
    left = left_side(formula, line or given)
    if not left.names and given and given.source == DATA:
        problem = "this formula has no visible mode, so it is one number and there is nothing to fit"
        raise Mistake(
            problem, left.span, "put the data's modes on its left side, as in P[i,j] = A[i,r] B[j,r]."
        )
    if line is None:
        return left
    if line.is_named and left.is_named and all(line.find(name) is not None for name in left.names):
        for name in (name for name in line.names if left.find(name) is None):
            problem = f"mode {quoted(name)} is in the modes line, but not in {left.source}"
            raise Mistake(
                problem, line.spans[name], "if it is summed over, move it to a hidden line: hidden r=5."
            )
    return replace(agree(left, line), spans=left.spans)


def _may_be_ranks(spec: tree.Spec, named: Modes) -> bool:
    """Whether the names are those that a cp, tucker, tt or tr among the items gives its hidden modes."""
    makes_ranks = any(isinstance(change.item, tree.RankedGenerator) for change in spec.changes)
    return makes_ranks and all(re.fullmatch("r[0-9]*", name) for name in named.names)


def bind_model(model: Model, data: Modes) -> Model:
    """The model with the data's names and sizes."""
    if not model.modes:
        check_fittable(model)  # raises
    own = Modes(model.modes, model.shape or (None,) * len(model.modes), "the model")
    if model.is_named and not model.ordered and not data.is_named:
        raise _unbound_names(own, data)
    modes = agree(own, data, subset=True)
    if (modes.names, modes.shape, True) == (model.modes, model.shape, model.ordered):
        return model
    for name in (name for name in model.hidden if name in modes.names):
        raise also_visible(name, DATA, None)
    return Model(
        modes.names,
        model.term_axes,
        modes.shape,
        hidden=model.hidden,
        tensors=[(name, axes) for (name, _), axes in zip(model.tensors, model.tensor_axes, strict=False)],
        result_name=model.result_name,
    )


def _unbound_names(named: Modes, given: Modes) -> Mistake:
    problem = (
        f"{named.source} names its modes ({listing(named.names)}), "
        f"but {given.source} has {counted(len(given.names), 'mode')} with no names"
    )
    advice = (
        "name the axes in their order, with modes=[...] (--modes on the command line) or a modes line, "
        "as in modes a, b, c; (a,c). The order in which a spec meets its names is never taken for theirs."
    )
    return Mistake(problem, named.spans.get(named.names[0]), advice)
