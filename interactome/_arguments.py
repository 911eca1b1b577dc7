"""Checks of the plain arguments that several public functions take."""

from collections.abc import Iterable
from numbers import Integral

from interactome._errors import ArgumentError, DataError


def one_of(value: object, choices: Iterable[str], what: str) -> str:
    *others, last = known = list(choices)
    if not isinstance(value, str) or value not in known:
        raise ArgumentError(f"{what} cannot be {value!r}. Choose {', '.join(others)} or {last}.")
    return value


def is_whole(number: object, *, least: int) -> bool:
    return isinstance(number, Integral) and not isinstance(number, bool) and int(number) >= least


def check_whole(name: str, number: object, *, least: int) -> None:
    if not is_whole(number, least=least):
        raise DataError(f"{name} is {number!r}. Give a whole number, {least} or more.")
