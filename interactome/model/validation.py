"""The checks that a model's names and sizes must pass, wherever they come from."""

import unicodedata
from collections import Counter
from collections.abc import Sequence

from interactome._arguments import is_whole
from interactome._errors import SpecError

MAX_MODES = 1000


def check_mode_names(names: Sequence[str]) -> None:
    if not 1 <= len(names) <= MAX_MODES:
        raise SpecError(f"a model has 1 to {MAX_MODES:,} modes, and this one has {len(names):,}.")
    for name in names:
        checked_name(name, "mode")
    if len(set(names)) < len(names):
        name, _ = Counter(names).most_common(1)[0]
        raise SpecError(f'two modes are called "{name}". Give each its own name.')


def checked_name(name: object, what: str) -> str:
    if not isinstance(name, str) or not name.strip() or _has_control(name):
        raise SpecError(f"{name!r} cannot name a {what}. Use a piece of text on one line.")
    return str(name)


def _has_control(name: str) -> bool:
    return not name.isprintable() and any(unicodedata.category(c) in {"Cc", "Cs", "Zl", "Zp"} for c in name)


def checked_shape(shape: Sequence[int], names: Sequence[str]) -> tuple[int, ...]:
    if len(shape) != len(names):
        raise SpecError(f"there are {len(names)} modes and {len(shape)} sizes. Give one size for each mode.")
    return tuple(map(checked_size, names, shape))


def checked_size(name: str, size: int) -> int:
    if not is_whole(size, least=1):
        raise SpecError(f'the size of mode "{name}" is {size!r}. Give a whole number, 1 or more.')
    return int(size)
