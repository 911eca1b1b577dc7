"""A folder of pictures as a tensor of height × width × colour × image, and back."""

import math
import re
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError, InteractomeError
from interactome._files import draft_beside
from interactome._memory import check_memory
from interactome._wording import counted, shape_text
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset
from interactome.data.files.archives import reporting_damage
from interactome.data.options import ReadOptions

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".ppm", ".pgm")
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")
_MODES = ("height", "width", "colour", "image")
_OTHER_NAMES = (("h",), ("w",), ("color", "c"), ("i",))
_COLOURS = {1: ("grey",), 3: ("red", "green", "blue")}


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
    pictures = [_read_picture(files[0])]
    first = pictures[0][0]
    what = f"{counted(len(files), 'image')} of {shape_text(first.shape[:2])} pixels"
    check_memory(8 * math.prod(first.shape[:2]) * first.itemsize * len(files), what, "Scale them down.")
    for file in files[1:]:
        pictures.append(_read_picture(file))
        _check_alike(pictures[-1][0], file, first, files[0])
    n_colours = max(pixels.shape[2] for pixels, _ in pictures)
    cells = np.stack(
        [np.broadcast_to(pixels, (*first.shape[:2], n_colours)) for pixels, _ in pictures], axis=-1
    )
    clear = np.stack([transparent for _, transparent in pictures], axis=-1)
    stems = tuple(file.stem for file in files)
    labels = stems if len(set(stems)) == len(stems) else tuple(file.name for file in files)
    form = Form("images", details={"dtype": cells.dtype.name})
    axes = Axes(_mode_names(options), cells.shape, (None, None, _COLOURS[n_colours], labels), form)
    dataset = Dataset(axes, cells, notes=(f"Read {what} from {folder}, as {' × '.join(axes.names)}.",))
    if not clear.any():
        return dataset
    note = f"Took {counted(int(clear.sum()), 'fully transparent pixel')} as missing."
    return dataset.with_missing(np.repeat(clear[:, :, None], n_colours, axis=2)).noting(note)


def _mode_names(options: ReadOptions) -> tuple[str, ...]:
    """Let four names of the caller's own name the axes in order; else know h, w, c and i too."""
    listed = options.modes or options.keep or ()
    if len(listed) == len(_MODES) and not set(listed) <= {*_MODES, "color"}:
        return listed
    return tuple(
        next((name for name in others if name in options.mode_names), mode)
        for mode, others in zip(_MODES, _OTHER_NAMES, strict=True)
    )


def _read_picture(file: Path) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """Return the pixels (height, width, colours), and which are fully transparent."""
    from PIL import Image, ImageOps

    with reporting_damage(file, "an image"), warnings.catch_warnings():
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        try:
            opened = Image.open(file, formats=_FORMATS)
        except (Image.DecompressionBombWarning, Image.DecompressionBombError):
            raise DataError(
                f"{file} claims more than {Image.MAX_IMAGE_PIXELS:,} pixels. Scale it down."
            ) from None
        with opened:
            if (
                getattr(opened, "n_frames", 1) > 1 and opened.format != "MPO"
            ):  # a camera's preview is no frame
                raise DataError(f"{file} holds several frames. Save each as a file of its own.")
            image = ImageOps.exif_transpose(opened)
        if image.mode.startswith(("I", "F")):
            pixels = np.asarray(image)
            return pixels.astype(pixels.dtype.name)[:, :, None], np.zeros(pixels.shape, dtype=bool)
        pixels = np.asarray(image.convert("LA" if image.mode in ("1", "L", "LA") else "RGBA"))
        return pixels[:, :, :-1], pixels[:, :, -1] == 0


def _check_alike(pixels: NDArray[Any], file: Path, first: NDArray[Any], first_file: Path) -> None:
    if pixels.shape[:2] != first.shape[:2]:
        raise DataError(
            f"{file} is {shape_text(pixels.shape[:2])} pixels (height × width), but {first_file.name} is "
            f"{shape_text(first.shape[:2])}. Crop or scale the images to one size."
        )
    if pixels.dtype != first.dtype:
        raise DataError(
            f"{file} has {8 * pixels.itemsize} bits a colour, but {first_file.name} has "
            f"{8 * first.itemsize}. Convert the images to one depth."
        )


def check_image_folder(folder: Path, axes: Axes) -> None:
    """Refuse a place for pictures that cannot be written or already holds something."""
    if axes.form.details["dtype"] not in ("uint8", "uint16"):
        raise InteractomeError(f"cannot write {folder}: PNG cannot hold these pixels. End the name in .npy.")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InteractomeError(
            f"cannot write {folder}: it exists and is not an empty folder. Choose another name."
        )


def write_images(folder: Path, array: NDArray[Any], axes: Axes) -> None:
    """Write one PNG for each image into a new folder, which appears only once it is whole."""
    from PIL import Image

    dtype = np.dtype(axes.form.details["dtype"])
    target = folder.resolve()
    draft = draft_beside(target)
    draft.mkdir()
    try:
        for i, label in enumerate(axes.labels(3)):
            pixels = np.clip(np.rint(array[..., i]), 0, np.iinfo(dtype).max).astype(dtype)
            Image.fromarray(pixels[:, :, 0] if pixels.shape[2] == 1 else pixels).save(draft / f"{label}.png")
        if target.exists():
            target.rmdir()
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
