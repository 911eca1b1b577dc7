"""Which library a frame or an array is from, told without importing any of them."""

import sys
from typing import Any, Literal

from interactome._util.errors import require

FrameKind = Literal["pandas frame", "pandas series", "other frame"]


def is_instance(data: object, module: str, *classes: str) -> bool:
    """If the library is not loaded, this is none of its objects."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, name) for name in classes))


def frame_kind(data: object) -> FrameKind | None:
    """Any other frame, such as one of polars or Arrow, is read through narwhals."""
    if is_instance(data, "pandas", "DataFrame"):
        return "pandas frame"
    if is_instance(data, "pandas", "Series"):
        return "pandas series"
    # The type is asked first, since a lazy polars frame warns when it is asked for its columns.
    return "other frame" if hasattr(type(data), "columns") or hasattr(data, "columns") else None


def is_pandas(data: object) -> bool:
    return frame_kind(data) in ("pandas frame", "pandas series")


def columns_by_name(frame: Any) -> dict[str, list[Any]]:
    return require("narwhals").from_native(frame).lazy().collect().to_dict(as_series=False)
