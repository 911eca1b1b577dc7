"""Which interactions carry the colour of a photograph, and which its shape?"""

import numpy as np
import skimage.data
from figures import options, save
from matplotlib.figure import Figure
from PIL import Image, ImageOps

import interactome as ia

PHOTOGRAPHS = {
    "astronaut": skimage.data.astronaut,
    "cat": skimage.data.chelsea,
    "coffee": skimage.data.coffee,
    "rocket": skimage.data.rocket,
    "retina": skimage.data.retina,
    "tissue": skimage.data.immunohistochemistry,
}
MODES = ("w", "h", "c", "i")
SPECS = {
    "body(4)": "the data itself",
    "body(3)": "most of the colour",
    "(w,h,i) (c,i)": "one tint for each image",
    "(w,h,i)": "one tint for all",
    "body(3) - (w,h,i)": "the shapes run together",
}
FACTORED = "(w,h,i) (c,i)"


def load(side):
    """Width × height × colour × image, from 0 to 1."""
    squares = [ImageOps.fit(Image.fromarray(read()), (side, side)) for read in PHOTOGRAPHS.values()]
    return np.stack(squares, axis=-1).swapaxes(0, 1) / 255


def strip(tensor):
    """The images side by side, with a white line between them."""
    images = np.moveaxis(tensor.swapaxes(0, 1), -1, 0)
    gap = np.ones_like(images[0, :, :2])
    return np.concatenate([part for image in images for part in (gap, image)][1:], axis=1).clip(0, 1)


def draw_reconstruction(axes, letter, spec, fit, error):
    words, diagram, images = axes
    words.text(0, 0.76, f"({letter})  {spec}", fontweight="bold", fontsize=12)
    words.text(0, 0.67, f"{SPECS[spec]}\n{fit.model.n_params:,} parameters\nerror {error:.3f}", va="top")
    ia.draw(ia.parse(spec, modes=MODES), view="interactions", ax=diagram)
    images.imshow(strip(fit.to_dense()), interpolation="none")
    words.axis("off")
    images.axis("off")


def draw_factors(tints, shapes, fit):
    colour = fit.factors["c", "i"]
    colour = colour / np.linalg.norm(colour, axis=0)
    tints.imshow(colour, cmap="Greys", vmin=0.1, vmax=1, aspect="auto")
    for (row, column), value in np.ndenumerate(colour):
        ink = "white" if value > 0.6 else "black"
        tints.text(column, row, f"{value:.2f}", ha="center", va="center", color=ink, fontsize=10)
    tints.set_xticks(range(len(PHOTOGRAPHS)), PHOTOGRAPHS, fontsize=9.5)
    tints.set_yticks(range(3), ["red", "green", "blue"], fontsize=9.5)
    tints.tick_params(length=0, labelleft=False, labelright=True)
    tints.spines[:].set_visible(False)
    tints.set_title("(f)  the factor (c,i) of row (c), in unit columns", fontweight="bold")
    shape = fit.factors["w", "h", "i"]
    shapes.imshow(strip(shape / shape.max(axis=(0, 1))), cmap="gray", interpolation="none")
    shapes.set_title("(g)  the factor (w,h,i) of row (c)", fontweight="bold")
    shapes.axis("off")


def main():
    arguments = options(__doc__).parse_args()
    data = load(12 if arguments.quick else 40)
    fits = {spec: ia.fit(data, spec, modes=MODES) for spec in SPECS}
    figure = Figure(figsize=(10.4, 7.6), layout="constrained")
    grid = figure.add_gridspec(len(SPECS) + 1, 3, width_ratios=[1.75, 1.45, 6.5])
    for row, (spec, fit) in enumerate(fits.items()):
        error = fit.score(data).relative_error
        print(f"{spec:20} |B| = {fit.model.n_params:6,}   relative error {error:.3f}")
        axes = [figure.add_subplot(grid[row, column]) for column in range(3)]
        draw_reconstruction(axes, "abcde"[row], spec, fit, error)
    draw_factors(figure.add_subplot(grid[-1, :2]), figure.add_subplot(grid[-1, 2]), fits[FACTORED])
    save(figure, arguments.out / "photographs.png", quick=arguments.quick, photographs=True)


if __name__ == "__main__":
    main()
