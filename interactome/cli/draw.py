"""`interactome draw`."""

from collections.abc import Sequence
from typing import Any

import click

from interactome._api import Modes
from interactome._files import atomic_write, output_format
from interactome._pictures import draw
from interactome.cli.common import mode_options, read_model
from interactome.diagram.drawing import FORMATS
from interactome.diagram.options import VIEWS
from interactome.language import parse
from interactome.model import Model


@click.command("draw")
@click.argument("spec")
@click.option(
    "-o",
    "--output",
    "outputs",
    required=True,
    multiple=True,
    metavar="FILE",
    help="Write .svg, .pdf, .png, .tex (TikZ) or .json (the scene). May be repeated.",
)
@click.option(
    "--view",
    type=click.Choice(list(VIEWS)),
    default="both",
    help="both, the default, is the first two; steps is all three.",
)
@click.option("--theme", default="colour", metavar="[colour|grey|dark]", help="The colours.")
@click.option(
    "--terms",
    type=click.Choice(["maximal", "all"]),
    default="maximal",
    help="Draw a square for each factor, or for every active term.",
)
@click.option("--sizes", is_flag=True, help="Show the modes' sizes.")
@click.option("--factor-labels", is_flag=True, help="Name the factors in the interaction view.")
@click.option("--title", metavar="TEXT", help="A title above the picture.")
@click.option(
    "--highlight", multiple=True, metavar="TERMS", help='Terms to stress, as a spec: "(a,b) (b,c)".'
)
@click.option(
    "--pin", "pins", multiple=True, metavar="MODE=X,Y", help="Fix a mode's place, in cm. May be repeated."
)
@click.option("--standalone", is_flag=True, help="Make the TikZ a whole document.")
@click.option("--dpi", type=float, help="The resolution of a PNG.")
@mode_options
def command(
    spec: str,
    outputs: Sequence[str],
    highlight: Sequence[str],
    pins: Sequence[str],
    standalone: bool,
    dpi: float | None,
    modes: Modes | None,
    shape: tuple[int, ...] | None,
    order: int | None,
    **options: Any,
) -> None:
    """Draw the diagrams of SPEC, or of a saved fit."""
    formats = [output_format(output, FORMATS, inputs=[spec]) for output in outputs]
    model = read_model(spec, modes, shape, order)
    terms = [term for text in highlight for term in _highlighted(text, model)]
    diagram = draw(model, highlight=terms or None, positions=dict(map(_pin, pins)) or None, **options)
    # All are rendered first, so that a refusal leaves no file.
    contents = [diagram.to_bytes(format, standalone=standalone, dpi=dpi) for format in formats]
    for output, content in zip(outputs, contents, strict=True):
        with atomic_write(output) as stream:
            stream.write(content)


def _highlighted(text: str, model: Model) -> list[tuple[str, ...]]:
    """The interactions that a spec lists; a bare list of modes is one term."""
    bare = "(" not in text
    if bare and text in model.modes:
        return [(text,)]
    factors = parse(f"({text})" if bare else text, modes=model.modes).factors
    if terms := [factor for factor in factors if len(factor) > 1]:
        return terms
    raise click.BadParameter(
        f"{text!r} lists no interaction. To stress one mode, give its bare name.", param_hint="--highlight"
    )


def _pin(text: str) -> tuple[str, tuple[float, float]]:
    try:
        name, place = text.rsplit("=", 1)
        x, y = map(float, place.split(","))
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is not a place. Write it as in day=0,1.5.", param_hint="--pin"
        ) from None
    return name.strip(), (x, y)
