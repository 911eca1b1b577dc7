"""The values that an image file stores. Pillow decodes those that it does not alter."""

import re
import warnings
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from interactome._errors import DataError
from interactome._extras import MissingExtraError, require
from interactome._memory import check_memory
from interactome._wording import shape_text
from interactome.data.files.archives import reporting_damage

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
            picture.missing[(picture.pixels == page.nodata).any(axis=2)] = True
        return picture._replace(is_negative=page.photometric == _WHITE_IS_ZERO)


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
