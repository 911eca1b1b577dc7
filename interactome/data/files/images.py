"""A folder of pictures as a tensor of height × width × colour × image, and back."""

import math
import re
import shutil
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError, InteractomeError
from interactome._extras import require
from interactome._files import draft_beside
from interactome._memory import check_memory
from interactome._wording import counted, shape_text
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset
from interactome.data.files.pixels import GREY, RGB, StoredImage, codec, read_picture
from interactome.data.options import ReadOptions

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".ppm", ".pgm")
_MODES = ("height", "width", "colour", "image")
_OTHER_NAMES = (("h",), ("w",), ("color", "c"), ("i",))


def image_files(folder: Path) -> list[Path]:
    """Return a folder's pictures, with img2 before img10."""
    files = [p for p in folder.iterdir() if p.suffix.lower() in SUFFIXES and not p.name.startswith(".")]
    return sorted(files, key=lambda file: (_natural_order(file.name), file.name))


def _natural_order(name: str) -> list[str | int]:
    return [int(part) if i % 2 else part.casefold() for i, part in enumerate(re.split(r"(\d+)", name))]


def read_images(folder: Path, options: ReadOptions) -> Dataset:
    """Stack the pictures, with their stored values; fully transparent pixels are missing."""
    files = image_files(folder)
    if not files:
        raise DataError(f"the folder {folder} holds no images ({', '.join(SUFFIXES)}).")
    pictures = [read_picture(files[0])]
    first = pictures[0].pixels
    what = f"{counted(len(files), 'image')} of {shape_text(first.shape[:2])} pixels"
    n_bytes = math.prod(first.shape[:2]) * max(8, 2 * first.shape[2]) * first.itemsize * len(files)
    check_memory(n_bytes, what, "Scale them down.")
    for file in files[1:]:
        pictures.append(read_picture(file))
        _check_alike(pictures[-1], file, pictures[0], files[0])
    notes = []
    if len({(picture.white, picture.is_negative) for picture in pictures}) > 1:
        pictures = [
            StoredImage(_as_shown(p.pixels, p.white, p.is_negative), p.colours, p.missing) for p in pictures
        ]
        notes.append("Stretched the images to 8 bits, with 0 for black, because their depths differ.")
    widest = max(pictures, key=lambda picture: picture.pixels.shape[2])
    cells = np.stack([np.broadcast_to(picture.pixels, widest.pixels.shape) for picture in pictures], axis=-1)
    stems = tuple(file.stem for file in files)
    labels = stems if len(set(stems)) == len(stems) else tuple(file.name for file in files)
    details = {"dtype": cells.dtype.name, "white": widest.white, "is_negative": widest.is_negative}
    axes = Axes(
        _mode_names(options),
        cells.shape,
        (None, None, widest.colours, labels),
        Form("images", details=details),
    )
    dataset = Dataset(axes, cells).noting(f"Read {what} from {folder}, as {' × '.join(axes.names)}.", *notes)
    clear = np.stack([picture.missing for picture in pictures], axis=-1)
    if not clear.any():
        return dataset
    note = f"Took {counted(int(clear.sum()), 'fully transparent pixel')} as missing."
    return dataset.with_missing(np.repeat(clear[:, :, None], cells.shape[2], axis=2)).noting(note)


def _mode_names(options: ReadOptions) -> tuple[str, ...]:
    """Let four names of the caller's own name the axes in order; else know h, w, c and i too."""
    listed = options.modes or options.keep or ()
    if len(listed) == len(_MODES) and not set(listed) <= {*_MODES, "color"}:
        return listed
    return tuple(
        next((name for name in others if name in options.mode_names), mode)
        for mode, others in zip(_MODES, _OTHER_NAMES, strict=True)
    )


def _check_alike(picture: StoredImage, file: Path, first: StoredImage, first_file: Path) -> None:
    size, first_size = picture.pixels.shape[:2], first.pixels.shape[:2]
    if size != first_size:
        raise DataError(
            f"{file} is {shape_text(size)} pixels (height × width), but {first_file.name} is "
            f"{shape_text(first_size)}. Crop or scale the images to one size."
        )
    if _depth(picture) != _depth(first) and not (_stretches_exactly(picture) and _stretches_exactly(first)):
        raise DataError(
            f"{file} has {_depth(picture)}, but {first_file.name} has {_depth(first)}. "
            "Convert the images to one depth."
        )
    if _colours(picture) != _colours(first) and not {picture.colours, first.colours} <= {GREY, RGB}:
        raise DataError(
            f"{file} has {_colours(picture)}, but {first_file.name} has {_colours(first)}. "
            "Convert the images to one colour space."
        )


def _depth(picture: StoredImage) -> str:
    dtype = picture.pixels.dtype
    depth = f"{8 * dtype.itemsize} bits a colour" if dtype.kind == "u" else f"{dtype.name} values"
    return (
        f"values up to {picture.white}" if picture.white else depth
    ) + " with 0 for white" * picture.is_negative


def _colours(picture: StoredImage) -> str:
    return ", ".join(picture.colours) if picture.colours else counted(picture.pixels.shape[2], "band")


def _stretches_exactly(picture: StoredImage) -> bool:
    """Programs that shrink files store an 8-bit image in 1, 2 or 4 bits where that loses nothing."""
    return picture.pixels.dtype == np.uint8 and 255 % (picture.white or 255) == 0


def _as_shown(
    values: NDArray[Any], white: int | None, is_negative: bool, dtype: Any = np.uint8
) -> NDArray[Any]:
    """Return whole numbers that look in a PNG as the values do in their own file."""
    top = np.iinfo(dtype).max
    values = np.clip(values, 0, white or top)
    if white and 255 % white == 0:
        values, white = values * (255 // white), top
    return np.rint((white or top) - values if is_negative else values).astype(dtype)


def check_image_folder(folder: Path, axes: Axes) -> None:
    """Refuse a place for pictures that cannot be written or already holds something."""
    dtype, colours = axes.form.details["dtype"], axes.levels[2]
    if dtype not in ("uint8", "uint16") or colours not in (GREY, RGB):
        raise InteractomeError(f"cannot write {folder}: PNG cannot hold these pixels. End the name in .npy.")
    if (dtype, colours) == ("uint16", RGB):
        codec("imagecodecs", f"{folder} would hold PNG files with 16 bits a colour")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InteractomeError(
            f"cannot write {folder}: it exists and is not an empty folder. Choose another name."
        )


def write_images(folder: Path, array: NDArray[Any], axes: Axes) -> None:
    """Write one PNG for each image into a new folder, which appears only once it is whole."""
    details = axes.form.details
    target = folder.resolve()
    draft = draft_beside(target)
    draft.mkdir()
    try:
        for i, label in enumerate(axes.labels(3)):
            pixels = _as_shown(array[..., i], details["white"], details["is_negative"], details["dtype"])
            _write_png(draft / f"{label}.png", pixels)
        if target.exists():
            target.rmdir()
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def _write_png(file: Path, pixels: NDArray[Any]) -> None:
    from PIL import Image

    if pixels.shape[2] == 3 and pixels.dtype == np.uint16:
        file.write_bytes(require("imagecodecs").png_encode(np.ascontiguousarray(pixels)))
    else:
        Image.fromarray(pixels[:, :, 0] if pixels.shape[2] == 1 else pixels).save(file)
