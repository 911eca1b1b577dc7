"""`interactome draw`, and its options, which the integrations take too."""

import re
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import click

from interactome._util.errors import SpecError
from interactome._util.files import as_path, atomic_write, check_output, output_format
from interactome.api.pictures import read_stages
from interactome.cli.common import Command, mode_options, read_saved_fit, read_spec_argument
from interactome.diagram.drawing import FORMATS, Diagram, draw
from interactome.diagram.options import VIEWS
from interactome.diagram.stages import TitledModel
from interactome.language import parse
from interactome.model import Model
from interactome.model.naming import tensor_names

_OPTIONS = [
    click.option(
        "--view",
        type=click.Choice(list(VIEWS)),
        default="both",
        help="both, the default, is the first two; steps is the first three.",
    ),
    click.option("--theme", default="colour", metavar="[colour|grey|dark]", help="The colours."),
    click.option(
        "--terms",
        type=click.Choice(["maximal", "all"]),
        default="maximal",
        help="Draw a square for each factor, or for every active term.",
    ),
    click.option("--sizes", is_flag=True, help="Show the modes' sizes."),
    click.option("--factor-labels", is_flag=True, help="Name the factors in the interaction view."),
    click.option(
        "--title",
        multiple=True,
        metavar="TEXT",
        help="A title above the picture. Give one for each SPEC to replace their headings.",
    ),
    click.option(
        "--highlight", multiple=True, metavar="TERMS", help='Terms to stress, as a spec: "(a,b) (b,c)".'
    ),
    click.option(
        "--pin",
        "positions",
        multiple=True,
        metavar="NAME=X,Y",
        help="Fix the place of a mode, a tensor or a term, in cm: '(a,b)=0,1.5'. May be repeated.",
    ),
    click.option(
        "--label",
        "labels",
        multiple=True,
        metavar="NAME=TEX",
        help="Show mathematics on a mode, tensor or bond: 'x=x_{t+1}'. May be repeated.",
    ),
    click.option(
        "--legs",
        type=click.Choice(["bare", "circled"]),
        help="How an open leg ends. By default it is circled only beside the interaction view.",
    ),
    click.option(
        "--style",
        multiple=True,
        metavar="NAMES=WORDS",
        help="A shape, a fill or both: 'A*=triangle right green'. May be repeated.",
    ),
    click.option(
        "--rows", metavar="TEXT", help="Place nodes in rows: 'L A R / L B R'. A dot is an empty cell."
    ),
    click.option(
        "--group",
        "groups",
        multiple=True,
        metavar="TEX=NAMES",
        help="Outline some nodes, with a label: C_1=x1..x3. May be repeated.",
    ),
    click.option(
        "--plate",
        "plates",
        multiple=True,
        metavar="TEX=NAMES",
        help="Put some nodes on a plate: N=z,w. May be repeated.",
    ),
    click.option(
        "--between",
        multiple=True,
        metavar="TEX",
        help="Mathematics between the SPECs, such as =. Give one for each gap, or one for all.",
    ),
    click.option(
        "--root", metavar="NAME", help="Where messages are sent, or the mode that a contraction keeps."
    ),
    click.option("--editable", is_flag=True, help="Give an SVG real text in place of outlines."),
    click.option("--transparent", is_flag=True, help="Leave out the background."),
]


def diagram_options(command: Command) -> Command:
    """Add the options that say what the picture is, wherever it goes."""
    command = mode_options(command)
    for option in reversed(_OPTIONS):
        command = option(command)
    return command


def drawn(stages: Sequence[TitledModel], *, title: Sequence[str], **options: Any) -> Diagram:
    """`draw`, for options as they are typed. So are those of each stage."""
    return draw(
        [stage._replace(options=_as_in_python(stage.options, [stage.model])) for stage in stages],
        title=title if len(title) > 1 and len(stages) > 1 else [None, *title][-1],
        **_as_in_python(options, [stage.model for stage in stages]),
    )


def _as_in_python(options: Mapping[str, Any], models: Sequence[Model]) -> dict[str, Any]:
    names = {name for model in models for name in (*model.all_modes, *dict(model.tensors)) if name}
    readers: dict[str, Callable[[Sequence[str]], Any]] = {
        "title": lambda texts: texts[-1],
        "highlight": lambda texts: [term for text in texts for term in _highlighted(text, models)],
        "positions": lambda texts: dict(_pin(text, names) for text in texts),
        "labels": lambda texts: dict(_label(text, names) for text in texts),
        "style": _styles,
        "groups": lambda texts: _enclosures(texts, "--group"),
        "plates": lambda texts: _enclosures(texts, "--plate"),
        "between": list,
    }
    return {
        name: (readers[name](value) if value else None) if name in readers else value
        for name, value in options.items()
    }


@click.command("draw")
@click.argument("spec", nargs=-1, required=True)
@click.option(
    "-o",
    "--output",
    "outputs",
    required=True,
    multiple=True,
    metavar="FILE",
    help="Write .svg, .pdf, .png, .tex (TikZ) or .json (the scene); - is standard output. May be repeated.",
)
@click.option("--format", type=click.Choice(FORMATS), help="The format of -, or of a name that tells none.")
@diagram_options
@click.option("--standalone", is_flag=True, help="Make the TikZ a whole document.")
@click.option("--dpi", type=float, help="The resolution of a PNG.")
@click.option(
    "--overlays",
    is_flag=True,
    help="Show the SPECs, or the views of one, in turn: as Beamer overlays or PDF pages.",
)
def command(spec: Sequence[str], outputs: Sequence[str], format: str | None, **options: Any) -> None:
    """Draw the diagrams of SPEC, or of a saved fit. Several are drawn in one layout."""
    formats = {output: _format_of(output, format, spec) for output in outputs}
    if format and format not in formats.values():
        raise click.UsageError(f"--format is {format}, but {outputs[0]} ends otherwise. Leave out --format.")
    saving = {
        name: options.pop(name) for name in ("standalone", "dpi", "editable", "transparent", "overlays")
    }
    sources = [read_saved_fit(text) or read_spec_argument(text) for text in spec]
    stages = read_stages(sources, **{name: options.pop(name) for name in ("modes", "shape", "order")})
    diagram = drawn(stages, **options)
    # All are rendered first, so that a refusal leaves no file.
    contents = {output: diagram.to_bytes(format, **saving) for output, format in formats.items()}
    printed = contents.pop("-", None)
    for output, content in contents.items():
        with atomic_write(output) as stream:
            stream.write(content)
    if printed is not None:  # last, so that a closed pipe cannot lose a file
        sys.stdout.buffer.write(printed)


def _format_of(output: str, format: str | None, specs: Sequence[str]) -> str:
    if output == "-":
        if format is None:
            raise click.UsageError(f"-o - needs --format, which is one of {', '.join(FORMATS)}.")
        if format in ("pdf", "png") and sys.stdout.isatty():
            raise click.UsageError(f"a terminal cannot show {format}. Redirect it, or give -o a file.")
        return format
    if format is None or as_path(output).suffix.lower()[1:] in FORMATS:
        return output_format(output, FORMATS, inputs=specs)
    check_output(output, inputs=specs)
    return format


def _highlighted(text: str, models: Sequence[Model]) -> Sequence[str | tuple[str, ...]]:
    """The interactions that a spec lists; a bare list of modes is one term, and a tensor goes by its name."""
    fullest = sorted(models, key=lambda model: -len(model.modes))
    bare, modes = "(" not in text, [*dict.fromkeys(name for model in fullest for name in model.all_modes)]
    if bare and text in modes:
        return [(text,)]
    if (bare and "*" in text) or any(
        text == symbol.text for model in models for symbol in tensor_names(model)
    ):
        return [text]
    try:
        factors = parse(f"({text})" if bare else text, modes=modes).factors
    except SpecError as error:
        raise click.BadParameter(str(error), param_hint="--highlight") from None
    if terms := [factor for factor in factors if len(factor) > 1]:
        return terms
    raise click.BadParameter(
        f"{text!r} lists no interaction. To stress one mode, give its bare name.", param_hint="--highlight"
    )


def _pin(text: str, names: set[str]) -> tuple[Any, tuple[float, float]]:
    try:
        name, place = text.rsplit("=", 1)
        x, y = map(float, place.split(","))
    except ValueError:
        raise click.BadParameter(
            f"{text!r} is not a place. Write it as in day=0,1.5.", param_hint="--pin"
        ) from None
    return _named(name, names), (x, y)


def _label(text: str, names: set[str]) -> tuple[Any, str]:
    found = re.fullmatch(r'\s*((?:"[^"]*"|[^="])+?)\s*=(.*)', text, re.DOTALL)
    if not found:
        raise click.BadParameter(
            f"{text!r} is not a label. Write it as in x=x_{{t+1}}.", param_hint="--label"
        )
    return _named(found[1], names), found[2]


def _styles(texts: Sequence[str]) -> dict[str, str]:
    styles: dict[str, str] = {}
    for text in texts:
        names, _, words = text.rpartition("=")
        if not names.strip():
            raise click.BadParameter(
                f"{text!r} is not a style. Write it as in 'A*=triangle right'.", param_hint="--style"
            )
        styles[_unused(names, styles)] = words
    return styles


def _enclosures(texts: Sequence[str], option: str) -> dict[str, str]:
    """The last = outside quotes ends the label, so that it may be n=1..N. There need be none."""
    enclosures: dict[str, str] = {}
    for text in texts:
        found = re.fullmatch(r'(?:(.*?)=)?((?:"[^"]*"|[^="])+)', text, re.DOTALL)
        if not found:
            raise click.BadParameter(f"{text!r} lists no members. Write it as in N=z,w.", param_hint=option)
        enclosures[_unused(found[1] or "", enclosures)] = found[2]
    return enclosures


def _unused(key: str, taken: Mapping[str, str]) -> str:
    """A key may be typed twice. Spaces after it tell them apart, and mean nothing."""
    return _unused(f"{key} ", taken) if key in taken else key


def _named(text: str, names: set[str]) -> Any:
    """A name, a position or, for a term or tensor, its modes in brackets. Quotes are as in a spec."""

    def mode(name: str) -> str | int:
        name = name[1:-1].replace('""', '"') if re.fullmatch('".*"', name := name.strip()) else name
        return int(name) if name not in names and re.fullmatch("[0-9]{1,9}", name) else name

    if known := [name for name in (text, text.strip()) if name in names]:
        return known[0]
    if term := re.fullmatch(r"\s*\((.*)\)\s*", text):
        return tuple(map(mode, re.findall(r'\s*(?:"[^"]*")+\s*|[^,]+', term[1])))
    return mode(text)
