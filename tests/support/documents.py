"""Compiling LaTeX, and pictures as arrays of pixels."""

import io
import shutil
import subprocess

import numpy as np
import pytest
from PIL import Image

from interactome.model import Model
from interactome.model.terms import closure

AWKWARD = [
    "$x_1$",
    "50% & #1",
    r"\input{x}",
    "<b>'\"",
    "a~b^c|--",
    "Ångström ñ č ő ł ß",
    "Ωμέγα",
    "é",
    "[x]*†′",
]

needs_tex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftoppm")), reason="needs TeX"
)


def ring_of(names):
    return Model(names, closure([tuple(sorted((k, (k + 1) % len(names)))) for k in range(len(names))]))


def pixels(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).astype(int)


def document(body, preamble="", kind="article"):
    return rf"\documentclass{{{kind}}}\usepackage{{tikz}}{preamble}\begin{{document}}{body}\end{{document}}"


def compiled(tex, folder, dpi=100):
    """The pixels of each page. An error or a missing character fails the test."""
    (folder / "page.tex").write_bytes(tex.encode() if isinstance(tex, str) else tex)
    run = subprocess.run(
        ["pdflatex", "-halt-on-error", "page.tex"], cwd=folder, capture_output=True, input=b""
    )
    assert run.returncode == 0, run.stdout.decode(errors="replace")[-1500:]
    assert b"Missing character" not in (folder / "page.log").read_bytes()
    return pages_of(folder / "page.pdf", dpi)


def pages_of(pdf, dpi=100):
    subprocess.run(["pdftoppm", "-r", str(dpi), pdf, pdf.with_name("sheet")], check=True)
    paths = sorted(pdf.parent.glob("sheet-*.ppm"))
    pages = [pixels(path.read_bytes()) for path in paths]
    for path in paths:
        path.unlink()
    return pages


def count(image, colour):
    """How many pixels have this colour, given as #rrggbb."""
    return int((np.abs(image - list(bytes.fromhex(colour[1:]))).max(axis=2) <= 2).sum())
