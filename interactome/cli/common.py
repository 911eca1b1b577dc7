"""What the subcommands share: SPEC, the options that give modes, and printing."""

import json
import math
import os
import re
import sys
from collections.abc import Callable
from typing import Any, TypeVar

import click

from interactome._util.errors import SpecError
from interactome._util.text import decode
from interactome.api.sources import Modes
from interactome.language import parse, read_spec

Command = TypeVar("Command", bound=Callable[..., Any])

_TOO_MANY_DIGITS = 10**sys.int_info.default_max_str_digits
_FILE_NAME = re.compile(r"[^(){}#]*\.\w+")  # every spec has a bracket


def read_spec_argument(spec: str) -> str:
    """The text of SPEC, which is text, a file or - for standard input."""
    if spec == "-":
        return decode(sys.stdin.buffer.read(), source="standard input")
    if spec.lower().endswith(".ia") and (os.path.isfile(spec) or _FILE_NAME.fullmatch(spec)):
        return read_spec(spec)
    if os.path.isfile(spec):
        raise SpecError(f"{spec} is a file, and a spec file ends in .ia. Data comes before the spec.")
    return spec


def read_saved_fit(spec: str) -> Any:
    """The fit in the file that SPEC names; None if SPEC is a spec."""
    if spec.lower().endswith(".ia") or not (os.path.isfile(spec) or _FILE_NAME.fullmatch(spec)):
        return None
    from interactome.solver.results.fit import load
    from interactome.solver.results.saved import SUFFIX, is_saved_fit

    if os.path.isfile(spec) and not spec.lower().endswith(SUFFIX) and not is_saved_fit(spec):
        raise SpecError(
            f"{spec} is neither a spec file, which ends in .ia, nor a saved fit. "
            "For the modes of a data file, use `interactome explain SPEC --data FILE`."
        )
    return load(spec)


def parse_modes(_context: click.Context, _option: click.Parameter, text: str | None) -> Modes | None:
    """--modes is a modes line without its first word."""
    if text is None:
        return None
    if not text.strip():
        raise click.BadParameter("it is empty. List the modes, as in w,h,c,i.")
    try:
        model = parse(f"modes {text}\nbody(1)")
    except SpecError as error:
        raise click.BadParameter(str(error)) from error
    return model.modes if model.shape is None else dict(zip(model.modes, model.shape, strict=True))


def parse_shape(
    _context: click.Context, _option: click.Parameter, text: str | None
) -> tuple[int, ...] | None:
    if text is None:
        return None
    sizes = re.split(r"\s*[,x×]\s*|\s+", text.strip("()[], "))
    if not all(re.fullmatch("0*[1-9][0-9]{0,17}", size) for size in sizes):
        raise click.BadParameter(f"{text!r} is not a shape. Write sizes of 1 or more, as in 40,40,3,10.")
    return tuple(map(int, sizes))


def mode_options(command: Command) -> Command:
    """Add --modes, --shape and --order, which arrive ready for `parse`."""
    options = [
        click.option("--order", type=click.IntRange(min=1), metavar="D", help="The number of modes."),
        click.option("--shape", callback=parse_shape, metavar="SIZES", help="The modes' sizes: 40,40,3,10."),
        click.option(
            "--modes",
            callback=parse_modes,
            metavar="NAMES",
            help="The modes in axis order, with or without sizes: w,h,c,i or w=40,h=40,c=3,i=10.",
        ),
    ]
    for option in options:
        command = option(command)
    return command


json_option = click.option("--json", "as_json", is_flag=True, help="Report as JSON.")


def print_document(text: str) -> None:
    """Print text for another program: in a file or a pipe it is UTF-8, as with -o, whatever the locale."""
    is_bytes = hasattr(sys.stdout, "buffer") and not sys.stdout.isatty()
    click.echo(text.encode() if is_bytes else text)


def print_json(report: Any) -> None:
    click.echo(json.dumps(_finite(report), ensure_ascii=True, indent=2))


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, and Python writes no longer integers; they become null."""
    if isinstance(value, int) and value >= _TOO_MANY_DIGITS:
        return None
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def note(message: str) -> None:
    """Tell the user something that is not the result."""
    click.echo(message, err=True)
