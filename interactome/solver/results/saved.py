"""The saved fit: a zip archive of one JSON description and one .npy array for each factor."""

import json
import math
import os
import re
import zipfile
from dataclasses import replace
from importlib.util import find_spec
from typing import Any, NamedTuple, get_args

import numpy as np

from interactome._util.errors import DataError, SpecError
from interactome._util.files import PathLike, as_path, atomic_write
from interactome.data import Axes
from interactome.data.axes import Form, Kind
from interactome.data.dataset import Impossible, impossible_cells
from interactome.data.files import archives
from interactome.data.files.reading import SAVED_FIT_MEMBER
from interactome.data.options import LASTING_OPTIONS, ReadOptions
from interactome.data.restoring import time_types
from interactome.language import parse
from interactome.model import Model, check_fittable
from interactome.solver.arrays import Array
from interactome.solver.constraints import factor_scopes, is_constrained
from interactome.solver.contraction.product import Product

SUFFIX = ".fit"
_FORMAT = "interactome fit"
_VERSION = 3
_NEW_SYNTAX = re.compile(r"\b(ht|bonds)\(|\.\.\.| -> |\{")  # which a reader of version 2 cannot parse
_LIBRARY_OF = {"xarray": "xarray", "series": "pandas", "frame": "pandas", "wide frame": "pandas"}


class Starts(NamedTuple):
    """Of a fit with hidden modes: how many starts were tried, and how many reached the best KL."""

    tried: int
    best: int


class SavedFit(NamedTuple):
    """All that the file holds. The product leaves out the factor of any impossible cells."""

    model: Model
    axes: Axes
    product: Product
    margin_error: float
    iterations: int
    converged: bool
    n_missing: int
    starts: Starts | None
    impossible: Impossible | None
    notes: tuple[str, ...]
    of_counts: bool
    smoothing: float
    keeps_gauge: bool


def write_fit(fit: SavedFit, path: PathLike) -> None:
    """Write a fit under exactly this name, atomically."""
    has_impossible = fit.impossible is not None and fit.impossible.count(fit.product.shape) > 0
    product = fit.product.zero_in(fit.impossible)
    description = {
        "format": _FORMAT,
        "version": _lowest_version(fit, has_impossible),
        "spec": str(fit.model),
        "factors": list(map(fit.model.names_of, fit.product.scopes)),
        "data": _describe(fit.axes),
        "converged": fit.converged,
        "iterations": fit.iterations,
        "margin_error": fit.margin_error if math.isfinite(fit.margin_error) else None,
        "n_missing": fit.n_missing,
        "notes": fit.notes,
        "of_counts": fit.of_counts,
    }
    if fit.starts is not None:
        description["starts"] = fit.starts._asdict()
    if fit.smoothing:
        description["smoothing"] = fit.smoothing
    if fit.keeps_gauge:
        description["keeps_gauge"] = True
    if has_impossible:  # the modes of the last array
        description["impossible"] = fit.model.names_of(product.scopes[-1])
    with atomic_write(path) as stream, zipfile.ZipFile(stream, "w") as archive:
        # A bare ZipInfo has a fixed date, so that equal fits give equal files.
        archive.writestr(zipfile.ZipInfo(SAVED_FIT_MEMBER), json.dumps(description, allow_nan=False))
        for number, logs in enumerate(product.logs):
            archives.write_member(archive, _member(number), np.ascontiguousarray(logs, dtype="<f8"))


def _lowest_version(fit: SavedFit, has_impossible: bool) -> int:
    """The lowest that holds the fit, so that older releases can open what they understand."""
    names = [name for name, _ in fit.model.tensors if name]
    is_new = is_constrained(fit.model) or len(set(names)) < len(names) or _NEW_SYNTAX.search(str(fit.model))
    if is_new or fit.keeps_gauge:
        return 3
    return 2 if fit.model.hidden or fit.model.tensors or has_impossible else 1


def read_fit(path: PathLike) -> SavedFit:
    """Read a file of any version so far, and refuse one that is damaged or newer."""
    source = str(as_path(path))
    if not os.path.isfile(source):
        raise DataError(f"there is no file {source}. Check its name and folder.")
    with archives.reporting_damage(source, "a saved fit"):
        if not is_saved_fit(source):
            raise DataError(
                f"{source} is not a saved fit, or is damaged. "
                f"Make one with `interactome fit DATA SPEC -o NAME{SUFFIX}`."
            )
        with zipfile.ZipFile(source) as archive:
            archives.check_unpacked_size(archive, source)
            description = json.loads(archive.read(SAVED_FIT_MEMBER))
            _check_version(description, source)
            return _rebuild(description, archive, source)


def is_saved_fit(path: PathLike) -> bool:
    """Tell by its content whether a file is a saved fit, even a damaged or a newer one."""
    if not os.path.isfile(path):
        return False
    with open(path, "rb") as stream:
        start = stream.read(64)
    if start.startswith(archives.ZIP_MARK) and SAVED_FIT_MEMBER.encode() in start:
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return SAVED_FIT_MEMBER in archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return False


def _member(number: int) -> str:
    return f"log_factor_{number}.npy"


def _describe(axes: Axes) -> dict[str, Any]:
    options = axes.form.details.get("options", ReadOptions)
    return {
        "modes": axes.modes,
        "shape": axes.shape,
        "levels": [levels and [_storable(label) for label in levels] for levels in axes.levels],
        "form": axes.form.kind,
        "value": axes.form.value,
        **time_types(axes),
        **{name: getattr(options, name) for name in LASTING_OPTIONS if getattr(options, name)},
        "reshaped_from": axes.reshaped_from and _describe(axes.reshaped_from),
    }


def _storable(label: str | float) -> str | float:
    return str(label) if isinstance(label, float) and not math.isfinite(label) else label


def _check_version(description: dict[str, Any], source: str) -> None:
    version = description["version"]
    _expect(description["format"] == _FORMAT and type(version) is int and version >= 1)
    if version > _VERSION:
        raise DataError(
            f"{source} was saved in format version {version}, and this interactome reads up to "
            f"version {_VERSION}. Upgrade interactome to open it."
        )


def _rebuild(description: dict[str, Any], archive: zipfile.ZipFile, source: str) -> SavedFit:
    try:
        check_fittable(model := parse(description["spec"]))
    except SpecError as error:
        raise ValueError("the spec does not parse") from error
    notes = description.get("notes", [])
    _expect(isinstance(notes, list) and all(isinstance(note, str) for note in notes))
    axes = replace(_axes(description["data"]), notes=tuple(notes))
    assert model.shape is not None
    sizes = dict(zip(model.modes, model.shape, strict=True))
    _expect(dict(zip(axes.modes or model.modes, axes.shape, strict=True)) == sizes)
    sizes |= zip(model.hidden, hidden := model.known_sizes("a fit")[len(sizes) :], strict=True)
    keeps_gauge = description.get("keeps_gauge") is True
    scopes, stored = factor_scopes(model, apart=keeps_gauge), list(map(tuple, description["factors"]))
    wanted = list(map(model.names_of, scopes))
    _expect(wanted == stored or not (keeps_gauge or is_constrained(model)))  # copies can have the same modes
    numbers = range(len(stored)) if wanted == stored else map(stored.index, wanted)
    logs = [
        _log_factor(archive, number, [sizes[mode] for mode in modes], source)
        for number, modes in zip(numbers, wanted, strict=True)
    ]
    converged, iterations, n_missing = (description[key] for key in ("converged", "iterations", "n_missing"))
    _expect(type(converged) is bool and all(type(n) is int and n >= 0 for n in (iterations, n_missing)))
    error_bound = math.nan if description["margin_error"] is None else description["margin_error"]
    product = Product(logs, scopes, model.shape, hidden)
    starts = Starts(**description["starts"]) if "starts" in description else None
    _expect(all(type(count) is int and count > 0 for count in starts or ()))
    impossible = None
    if "impossible" in description:
        scope = [model.modes.index(mode) for mode in description["impossible"]]
        zeros = _log_factor(archive, len(logs), [model.shape[axis] for axis in scope], source) == -np.inf
        _expect(scope == sorted(set(scope)))
        impossible = impossible_cells(scope, zeros)
    return SavedFit(
        model, axes, product, error_bound, iterations, converged, n_missing, starts, impossible, axes.notes,
        of_counts=description.get("of_counts") is True,
        smoothing=float(description.get("smoothing", 0.0)),
        keeps_gauge=keeps_gauge,
    )  # fmt: skip


def _log_factor(archive: zipfile.ZipFile, number: int, shape: list[int], source: str) -> Array:
    logs = archives.read_member(archive, _member(number), source)
    _expect(logs.shape == tuple(shape) and logs.dtype.name == "float64")
    _expect(bool((logs < np.inf).all() and (logs > -np.inf).any()))
    return logs.astype(np.float64, copy=False)


def _axes(stored: dict[str, Any]) -> Axes:
    modes, shape = stored["modes"] and tuple(stored["modes"]), tuple(stored["shape"])
    levels = tuple(labels and tuple(labels) for labels in stored["levels"])
    _expect(modes is None or len(set(modes)) == len(shape))
    for labels, size in zip(levels, shape, strict=True):
        _expect(type(size) is int and (labels is None or len(labels) == size))
        _expect(all(isinstance(label, str | int | float) for label in labels or ()))
    before = stored["reshaped_from"] and _axes(stored["reshaped_from"])
    _expect(before is None or math.prod(before.shape) == math.prod(shape))
    date_types = {mode: str(np.dtype(name)) for mode, name in stored["date_types"].items()}
    zones = {mode: str(name) for mode, name in stored.get("time_zones", {}).items()}
    options = ReadOptions(**{name: stored[name] for name in LASTING_OPTIONS if name in stored})
    details = {"date_types": date_types, "time_zones": zones, "options": options}
    form = Form(_kind(stored["form"], len(shape)), stored["value"], details=details)
    return Axes(modes, shape, levels, form, before)


def _kind(stored: Any, n_modes: int) -> Kind:
    """Return the data's form or, without the library that it needs, that of a plain array."""
    _expect(stored in get_args(Kind))
    if stored not in _LIBRARY_OF or find_spec(_LIBRARY_OF[stored]) is None:
        return "array"
    return "series" if stored == "wide frame" and n_modes != 2 else stored


def _expect(condition: bool) -> None:
    if not condition:
        raise ValueError("the description does not match the format")
