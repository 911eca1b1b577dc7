"""Images give the values that were written into them."""

import sys
from pathlib import Path

import imagecodecs
import numpy as np
import png
import pytest
import tifffile
from PIL import Image

from interactome.data import as_dataset


@pytest.fixture(autouse=True)
def folder(run):
    Path("in").mkdir()


def samples(top, *colours, dtype=np.uint16):
    return np.random.default_rng(0).integers(1, top, (3, 5, *colours), endpoint=True).astype(dtype)


def assert_read_as(expected):
    np.testing.assert_array_equal(as_dataset("in").dense()[..., 0], np.atleast_3d(expected))


def write_png(pixels, bits, name="a", **options):
    pixels = np.atleast_3d(pixels)
    kind = {"greyscale": pixels.shape[2] < 3, "alpha": pixels.shape[2] in (2, 4)}
    with open(f"in/{name}.png", "wb") as stream:
        png.Writer(5, 3, bitdepth=bits, **kind, **options).write(stream, pixels.reshape(3, -1).tolist())


@pytest.mark.parametrize("interlace", [False, True])
@pytest.mark.parametrize(
    ("bits", "n"), [(1, 1), (2, 1), (4, 1), *((b, n) for b in (8, 16) for n in (1, 2, 3, 4))]
)
def test_every_kind_of_png(bits, n, interlace):
    pixels = samples(2**bits - 1, n)
    pixels[0, 0] = 0
    write_png(pixels, bits, interlace=interlace)
    assert_read_as(pixels if n % 2 else np.where(pixels[:, :, -1:] > 0, pixels[:, :, :-1], np.nan))


@pytest.mark.parametrize(("bits", "n"), [(1, 1), (2, 1), (4, 1), (8, 1), (16, 1), (8, 3), (16, 3)])
def test_a_pngs_transparent_colour_is_missing(bits, n):
    pixels = samples(2**bits - 1, n)
    pixels[0, 0] = 0
    write_png(pixels, bits, transparent=tuple(pixels[1, 1].tolist()))
    assert_read_as(np.where((pixels == pixels[1, 1]).all(axis=2, keepdims=True), np.nan, pixels))


@pytest.mark.parametrize("top", [15, 100, 255, 4095, 65535])
@pytest.mark.parametrize("kind", [2, 3, 5, 6])
def test_pgm_and_ppm_with_any_maximum(kind, top):
    pixels = samples(top, 1 if kind in (2, 5) else 3, dtype=">u2" if top > 255 else "u1")
    body = pixels.tobytes() if kind > 3 else " ".join(map(str, pixels.ravel())).encode()
    Path("in/a.pgm").write_bytes(f"P{kind}\n# 12 bits\n5 3\n{top}\n".encode() + body)
    assert_read_as(pixels)


@pytest.mark.parametrize("compression", [None, "lzw"])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "f2", "f4", "f8"])
def test_tiff_of_every_type(dtype, order, compression):
    pixels = samples(1000, 3, dtype=dtype) / 7 if dtype[0] == "f" else samples(100, 3, dtype=dtype)
    pixels = pixels.astype(dtype)
    if dtype[0] != "f":
        pixels[0, :2] = [[np.iinfo(dtype).max], [np.iinfo(dtype).min]]
    for stored, expected, options in [
        (pixels[..., 0], pixels[..., 0], {}),
        (pixels[..., 0], pixels[..., 0], {"photometric": "miniswhite"}),
        (pixels, pixels, {"photometric": "rgb"}),
        (pixels.transpose(2, 0, 1), pixels, {"photometric": "rgb", "planarconfig": "separate"}),
        (pixels, pixels, {"photometric": "minisblack", "planarconfig": "contig"}),
    ]:
        tifffile.imwrite("in/a.tif", stored, byteorder=order, compression=compression, **options)
        assert_read_as(expected)


@pytest.mark.parametrize("orientation", range(1, 9))
@pytest.mark.parametrize("dtype", ["u1", "u2", "f8"])
def test_a_tiff_is_turned_upright(orientation, dtype):
    grey = samples(255, dtype=dtype)
    turns = [grey, grey[:, ::-1], np.rot90(grey, 2), grey[::-1], grey.T]
    turns += [np.rot90(grey, -1), np.rot90(grey, 2).T, np.rot90(grey)]
    for compression in (None, "zlib"):
        tifffile.imwrite("in/a.tif", grey, compression=compression, extratags=[(274, "H", 1, orientation)])
        assert_read_as(turns[orientation - 1])


def test_a_tiffs_further_samples_and_gaps():
    pixels = samples(200, 4, dtype="u1")
    tifffile.imwrite("in/a.tif", pixels, photometric="rgb", extrasamples=["assocalpha"])
    assert_read_as(pixels[..., :3])
    for options in ({"photometric": "rgb", "extrasamples": ["unspecified"]}, {"photometric": "separated"}):
        tifffile.imwrite("in/a.tif", pixels, **options)
        assert_read_as(pixels)
    heights = np.where(np.eye(3, 5), -9999, pixels[..., 0].astype("f4"))
    tifffile.imwrite("in/a.tif", heights, extratags=[(42113, "s", 0, "-9999")])
    assert_read_as(np.where(heights < 0, np.nan, heights))


def test_deep_colours_come_back_through_the_command(fit_file):
    write_png(samples(65535, 3), 16)
    fit_file("in", "-o", "out", spec="body(4)")
    *_, rows, _ = png.Reader(bytes=Path("out/a.png").read_bytes()).read()
    np.testing.assert_array_equal(list(rows), samples(65535, 3).reshape(3, -1))


def test_shallow_images_look_the_same_when_written_or_mixed(fit_file):
    write_png(samples(15), 4)
    fit_file("in", "-o", "out", spec="body(4)")
    np.testing.assert_array_equal(Image.open("out/a.png"), 17 * samples(15))
    write_png(samples(255), 8, "b")
    assert_read_as(17 * samples(15))


def test_what_is_not_supported_is_named(refusal, monkeypatch):
    tifffile.imwrite("in/a.tif", samples(99, 3, dtype="u1"), photometric="cielab")
    assert "colour space CIELAB, which is not supported" in refusal("in")
    tifffile.imwrite("in/a.tif", samples(99, dtype="c8"))
    assert "not real numbers" in refusal("in")
    Path("in/a.tif").write_bytes(imagecodecs.jpeg8_encode(samples(4095), bitspersample=12))
    assert "JPEG of more than 8 bits" in refusal("in")
    tifffile.imwrite("in/a.tif", samples(99))
    Path("in/b.pgm").write_bytes(b"P5 5 3 4095\n" + samples(99, dtype=">u2").tobytes())
    assert "b.pgm has values up to 4095, but a.tif has 16 bits" in refusal("in")


def test_without_the_extra_only_unusual_images_are_refused(refusal, monkeypatch):
    for library in ("tifffile", "imagecodecs"):
        monkeypatch.setitem(sys.modules, library, None)
    for dtype in ("u1", "u2", "i2", "i4", "f4"):
        tifffile.imwrite("in/a.tif", samples(99, dtype=dtype))
        assert_read_as(samples(99))
    Path("in/a.tif").unlink()
    write_png(samples(65535, 3), 16)
    message = refusal("in")
    assert "PNG with 16 bits a colour" in message and "[images]" in message
