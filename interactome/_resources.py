"""Folders that live at the top of the checkout and are copied into a built package."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent
_IN_CHECKOUT = {"grammar": "grammar", "tables": "gallery/tables"}


def shipped(name: Literal["grammar", "tables"]) -> Path:
    packaged = _PACKAGE / "_shipped" / name
    return packaged if packaged.is_dir() else _PACKAGE.parent / _IN_CHECKOUT[name]
