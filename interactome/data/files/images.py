"""Image files as the values that they store, and a folder of them as one tensor."""

import math
import re
import shutil
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._util.errors import DataError, InteractomeError, MissingExtraError, require
from interactome._util.files import draft_beside
from interactome._util.memory import check_memory
from interactome._util.wording import counted, shape_text
from interactome.data.axes import Axes, Form
from interactome.data.dataset import Dataset
from interactome.data.files.archives import reporting_damage
from interactome.data.options import ReadOptions

# The values that an image file stores. Pillow decodes those that it does not alter.

GREY, RGB, CMYK = ("grey",), ("red", "green", "blue"), ("cyan", "magenta", "yellow", "black")

_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "TIFF", "WEBP", "PPM")
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_PNM_HEADER = re.compile(rb"P([2356])" + 3 * rb"(?:\s|#[^\r\n]*[\r\n])+(\d+)" + rb"\s")
_ORIENTATION, _NO_DATA = 274, 42113  # TIFF's tags, the second being GDAL's
_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _PALETTE, _INKS, _YCBCR = 0, 1, 2, 3, 5, 6
_ALPHAS = (1, 2)  # TIFF's kinds of extra sample that mean opacity


class StoredImage(NamedTuple):
    pixels: NDArray[Any]  # height × width × colour
    colours: tuple[str, ...] | None  # None for bands of unknown meaning
    missing: NDArray[np.bool_]  # height × width
    white: int | None = None  # the largest value of its depth, if that is not the largest of its type
    is_negative: bool = False  # zero is white


def read_picture(file: Path) -> StoredImage:
    """Read one image, upright."""
    from PIL import Image

    with reporting_damage(file, "an image"), warnings.catch_warnings(), file.open("rb") as stream:
        warnings.simplefilter("ignore")  # about metadata, which is not read
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        start = stream.read(2**12)
        if header := _PNM_HEADER.match(start):
            return _read_pnm(file, header)
        try:
            # Given a name, Pillow maps an uncompressed file, and scrambles one that lies on its side.
            image = Image.open(stream, formats=_FORMATS)
        except (Image.DecompressionBombWarning, Image.DecompressionBombError):
            raise DataError(
                f"{file} claims more than {Image.MAX_IMAGE_PIXELS:,} pixels. Scale it down."
            ) from None
        except Image.UnidentifiedImageError:
            if start.startswith(_TIFF_MARKS):
                return _read_tiff(file)
            if start.startswith(b"\xff\xd8"):
                raise _unsupported(file, "is damaged, or is a JPEG of more than 8 bits") from None
            raise
        if getattr(image, "n_frames", 1) > 1 and image.format != "MPO":  # a camera's preview is no frame
            raise _several_frames(file)
        if image.format == "TIFF" and not _is_plain_tiff(image):
            return _read_tiff(file)
        return _read_png(file, image, *start[24:26]) if image.format == "PNG" else _decoded(image)


def _decoded(image: Any) -> StoredImage:
    from PIL import ImageOps

    image = ImageOps.exif_transpose(image)
    if image.mode == "CMYK":
        return _picture(np.asarray(image), CMYK)
    if image.mode == "1" or image.mode.startswith(("I", "F")):
        picture = _picture(np.asarray(image), GREY, white=1 if image.mode == "1" else None)
        clear = image.info.get("transparency")
        clear = min(clear, 1) if clear and image.mode == "1" else clear
        return picture if clear is None else picture._replace(missing=picture.pixels[:, :, 0] == clear)
    colours = GREY if image.mode in ("L", "LA") else RGB
    return _picture(np.asarray(image.convert("LA" if colours == GREY else "RGBA")), colours, has_alpha=True)


def _picture(
    samples: NDArray[Any],
    colours: tuple[str, ...] | None,
    *,
    has_alpha: bool = False,
    white: int | None = None,
) -> StoredImage:
    samples = np.atleast_3d(samples)
    samples = samples.astype(np.uint8 if samples.dtype == bool else samples.dtype.name, copy=False)
    missing = samples[:, :, -1] == 0 if has_alpha else np.zeros(samples.shape[:2], dtype=bool)
    is_full = samples.dtype.kind != "u" or white == np.iinfo(samples.dtype).max
    return StoredImage(
        samples[:, :, :-1] if has_alpha else samples, colours, missing, None if is_full else white
    )


def _upright(samples: NDArray[Any], orientation: int) -> NDArray[Any]:
    """Turn and mirror as the orientation tag of Exif and TIFF says."""
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    return samples[:: -1 if orientation in (3, 4, 7, 8) else 1, :: -1 if orientation in (2, 3, 6, 7) else 1]


def _read_png(file: Path, image: Any, bits: int, colour_type: int) -> StoredImage:
    if bits == 16 and colour_type != 0:  # Pillow keeps only the high byte
        samples = codec("imagecodecs", f"{file} is a PNG with 16 bits a colour").png_decode(file.read_bytes())
        samples = _upright(samples, image.getexif().get(_ORIENTATION, 1))
        n_samples = samples.shape[2]
        return _picture(samples, GREY if n_samples == 2 else RGB, has_alpha=n_samples != 3)
    if bits not in (2, 4) or colour_type != 0:
        return _decoded(image)
    white, clear = 2**bits - 1, image.info.pop("transparency", -1)
    pixels = _decoded(image).pixels // (255 // white)  # Pillow stretches them to 8 bits
    return StoredImage(pixels, GREY, pixels[:, :, 0] == clear, white)


def _read_pnm(file: Path, header: re.Match[bytes]) -> StoredImage:
    """Pillow stretches a PGM or PPM file to 8 or 16 bits, unless it has that maximum."""
    kind, width, height, white = map(int, header.groups())
    colours, dtype = GREY if kind in (2, 5) else RGB, np.dtype(">u2" if white > 255 else "u1")
    body, count = file.read_bytes()[header.end() :], height * width * len(colours)
    if kind in (5, 6):
        samples = np.frombuffer(body, dtype, count)
        if _PNM_HEADER.match(body, samples.nbytes):
            raise _several_frames(file)
    else:
        samples = np.array([int(word) for word in re.sub(rb"#[^\r\n]*", b"", body).split()[:count]], dtype)
    if samples.max() > white or white >= 2**16:
        raise ValueError("a sample exceeds the maximum")
    return _picture(samples.reshape(height, width, len(colours)), colours, white=white)


def _is_plain_tiff(image: Any) -> bool:
    """Tell whether Pillow gives this TIFF's samples as they are stored."""
    tags = image.tag_v2
    bits, signs, kind = set(tags.get(258, (1,))), set(tags.get(339, (1,))), tags.get(262)
    if kind == _PALETTE:
        return True
    if _NO_DATA in tags or set(tags.get(338, ())) - {2} or kind not in (_BLACK_IS_ZERO, _RGB, _INKS, _YCBCR):
        return False
    if bits in ({1}, {8}):
        return signs == {1} and (tags.get(284, 1) == 1 or tags.get(277, 1) == 1 or image.mode == "RGB")
    return image.mode.startswith("I;16") or (tags.prefix == b"II" and bits in ({16}, {32}) and signs != {1})


def _read_tiff(file: Path) -> StoredImage:
    what = f"{file} is a TIFF whose samples are not of the common kinds"
    with codec("tifffile", what).TiffFile(file) as tiff:
        page = tiff.pages[0]
        if len(tiff.pages) > 1 or page.imagedepth > 1:
            raise _several_frames(file)
        if page.photometric not in (_WHITE_IS_ZERO, _BLACK_IS_ZERO, _RGB, _INKS):
            raise _unsupported(
                file, f"has the colour space {getattr(page.photometric, 'name', page.photometric)}"
            )
        if page.dtype is None or page.dtype.kind == "c":
            raise _unsupported(file, "has samples that are not real numbers of a known type")
        check_memory(page.nbytes, f"{file}, with {shape_text(page.shape)} samples,", "Scale it down.")
        if page.compression != 1:
            codec("imagecodecs", f"{what}, and is compressed")
        samples = page.asarray()
        samples = np.moveaxis(samples, page.axes.index("S"), -1) if "S" in page.axes else samples
        samples = _upright(np.atleast_3d(samples), page.tags.valueof(_ORIENTATION, 1))
        has_alpha = bool(page.extrasamples) and page.extrasamples[-1] in _ALPHAS
        colours = {_RGB: RGB, _INKS: CMYK}.get(page.photometric, GREY)
        named = colours if len(colours) + has_alpha == samples.shape[2] else None
        picture = _picture(
            samples, named, has_alpha=has_alpha, white=2 ** int(np.max(page.bitspersample)) - 1
        )
        if _NO_DATA in page.tags:
            picture.missing[_is_no_data(picture.pixels, str(page.tags.valueof(_NO_DATA))).any(axis=2)] = True
        return picture._replace(is_negative=page.photometric == _WHITE_IS_ZERO)


def _is_no_data(pixels: NDArray[Any], tag: str) -> NDArray[np.bool_]:
    """Go by GDAL's own text. tifffile gives 0 for one that it cannot cast, such as float32's least value."""
    try:
        value = float(tag.strip(" \0").replace(",", "."))
    except ValueError:
        return np.zeros(pixels.shape, dtype=bool)
    if pixels.dtype.kind != "f" or not np.isfinite(value):
        return pixels == value
    # The extremes are often written with too few digits to round to themselves.
    largest = float(np.finfo(pixels.dtype).max)
    is_extreme = abs(abs(value) / largest - 1) < 1e-5
    with np.errstate(over="ignore"):
        return (pixels == pixels.dtype.type(value)) | (is_extreme & (pixels == np.sign(value) * largest))


def codec(module: str, why: str) -> ModuleType:
    """Import a library of the `images` extra, or say which file needs it."""
    try:
        return require(module)
    except MissingExtraError as error:
        raise DataError(f"{why}, which Pillow does not support: {error}") from error


def _unsupported(file: Path, fault: str) -> DataError:
    return DataError(f"{file} {fault}, which is not supported. Convert it to a grey or RGB PNG or TIFF.")


def _several_frames(file: Path) -> DataError:
    return DataError(f"{file} holds several frames. Save each as a file of its own.")


# A folder of pictures as a tensor of height × width × colour × image, and back.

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
