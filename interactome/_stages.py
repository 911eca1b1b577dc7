"""Reading a list of specs, which may leave their modes to each other."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from interactome._api import Modes, as_model
from interactome._errors import ArgumentError, SpecError
from interactome.diagram.stages import Written
from interactome.language.parsing import has_modes_line
from interactome.model import Model

_MODES_LINE = re.compile(r"""^\s*modes (?:"[^"]*"|[^;\n"'#])*(?<![, ]) *[;\n]""")


def read_stages(
    sources: Sequence[Any],
    *,
    modes: Modes | None = None,
    shape: Sequence[int] | None = None,
    order: int | None = None,
    blame: Callable[[int, SpecError], Exception] | None = None,
) -> list[Written]:
    """A modes line holds for the specs after it, and a spec that cannot do without modes takes another's.

    A mistake says which spec has it, unless `blame` makes another error of its index and the mistake.
    """
    if not sources:
        raise ArgumentError("the list is empty. Give at least one spec.")
    models: dict[int, Model] = {}
    mistakes: dict[int, SpecError] = {}
    declared: list[Model] = []
    for number, source in enumerate(sources):
        try:
            is_open = isinstance(source, str) and len(sources) > 1 and not has_modes_line(source)
            lent = _borrowing(source, declared[-1:]) if is_open else None
            models[number] = lent or as_model(source, modes=modes, shape=shape, order=order)
            declared += [models[number]] * (isinstance(source, str) and not is_open)
        except SpecError as error:
            mistakes[number] = error
    for number, mistake in mistakes.items():
        nearest = sorted(models, key=lambda other: (other > number, abs(other - number)))
        is_free = modes is None and shape is None and order is None
        if not (lent := _borrowing(sources[number], [models[other] for other in nearest if is_free])):
            if blame:
                raise blame(number, mistake) from None
            if len(sources) > 1:
                mistake.args = (f"spec {number + 1}: {mistake}",)
            raise mistake
        models[number] = lent
    same_modes = len({frozenset(model.modes) for model in models.values()}) == 1
    if len(sources) == 1:
        return [Written(models[0], "")]
    return [Written(models[k], _heading(source, models[k], same_modes)) for k, source in enumerate(sources)]


def _borrowing(source: Any, lenders: list[Model]) -> Model | None:
    """The spec on the modes of the first model that will do."""
    for lender in lenders:
        with suppress(SpecError):
            names = lender.modes if lender.is_named else None
            return as_model(source, modes=names, shape=lender.shape or None, order=len(lender.modes))
    return None


def _heading(source: Any, model: Model, same_modes: bool) -> str:
    """As it was typed, if that is one line with no comment. Modes that all specs have go without saying."""

    def shortened(text: str) -> str:
        return (_MODES_LINE.sub("", text) if same_modes else text).strip()

    typed = shortened(source) if isinstance(source, str) else ""
    return typed if len(typed.splitlines()) == 1 and "#" not in typed else shortened(str(model))
