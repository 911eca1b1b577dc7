"""What the experiments share: their options, their look and how a figure is saved."""

import argparse
import io
import sys
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure
from PIL import Image

HERE = Path(__file__).resolve().parent
BLUE, ORANGE, GREEN, PURPLE, GREY = "#0b5fa5", "#d55e00", "#00875f", "#a6559b", "#8a8a8a"

sys.path.append(str(HERE.parent.parent / "benchmarks"))  # for baselines.py

matplotlib.rcParams.update(
    {
        "font.family": "STIXGeneral",
        "mathtext.fontset": "stix",
        "font.size": 11,
        "axes.titlesize": 11.5,
        "axes.titlelocation": "left",
        "axes.linewidth": 0.6,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
    }
)


def options(description: str | None, *, slow: bool = False) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a small version that takes a few seconds")
    parser.add_argument(
        "--out", type=Path, default=Path(), metavar="DIR", help="where to write (default: here)"
    )
    if slow:
        parser.add_argument("--redraw", action="store_true", help="draw the results kept beside this script")
    return parser


def save(figure: Figure, path: Path, *, quick: bool, photographs: bool = False) -> None:
    """Write a PNG; a palette keeps a line drawing small."""
    drawn = io.BytesIO()
    figure.savefig(drawn, format="png", dpi=50 if quick else 140)
    image = Image.open(drawn).convert("RGB")
    if not photographs:
        image = image.quantize(255, Image.Quantize.MEDIANCUT, dither=Image.Dither.NONE)
    path.parent.mkdir(parents=True, exist_ok=True)
    image.save(path, optimize=True)
    print(f"Wrote {path}")
