"""A spec and its options as a document holds them, and the figure that they make.

The options are those of `interactome draw`, and the command's own definitions read them.
"""

import re
import shlex
import warnings
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import click

from interactome._util.errors import InteractomeError, InteractomeWarning, SpecError
from interactome._util.wording import quoted, suggestion
from interactome.api.pictures import read_stages
from interactome.cli.draw import diagram_options, drawn
from interactome.diagram.drawing import Diagram, alt_text, restyled
from interactome.diagram.render.svg import inlined
from interactome.diagram.stages import STAGE_OPTIONS
from interactome.diagram.themes import PAGE

_OPTION_LINE = re.compile(r"\s*:([\w-]+):(?:\s+(.*))?")
_YAML_BLOCK = re.compile(r"[|>][+-]?")
_SWITCH = {"": True, "true": True, "yes": True, "false": False, "no": False}


@click.command(add_help_option=False)
@diagram_options
@click.option("--alt")
def _options() -> None: ...


# An option goes by its flag or by its name in Python.
_PARAMETERS = {
    name.removeprefix("--").replace("_", "-"): option
    for option in _options.params
    if isinstance(option, click.Option)
    for name in (*option.opts, str(option.name))
}


class BlockError(InteractomeError, ValueError):
    """A mistake at a line of a document, which counts from 1."""

    def __init__(self, problem: str, line: int, file: str | None = None) -> None:
        super().__init__(problem, line, file)
        self.problem, self.line, self.file = problem, line, file

    def __str__(self) -> str:
        return f"{f'{self.file}:' if self.file else 'line '}{self.line}: {self.problem}"


@dataclass(frozen=True)
class Setting:
    name: str
    value: str
    line: int
    stage: int | None = None  # the index of the spec, if it stands after that spec's `---`


@dataclass(frozen=True)
class Block:
    specs: tuple[str, ...]  # each after as many line ends as make its lines those of its file
    settings: tuple[Setting, ...]
    line: int
    files: dict[int, str] = field(default_factory=dict)  # of the specs that are not in the document itself

    def blame(self, index: int, error: SpecError) -> BlockError:
        return BlockError(str(error), error.line or self.line, self.files.get(index) if error.line else None)


@dataclass(frozen=True)
class Figure:
    diagram: Diagram
    alt: str
    follows_page: bool  # no theme was asked for
    editable: bool
    transparent: bool
    extras: dict[str, str]  # the options that the integration has of its own

    def to_bytes(self, format: str) -> bytes:
        return self.diagram.to_bytes(format, editable=self.editable, transparent=self.transparent)

    def html(self) -> str:
        diagram = restyled(self.diagram, theme=PAGE if self.follows_page else None, description=self.alt)
        return inlined(replace(self, diagram=diagram).to_bytes("svg").decode())


def read_block(lines: Sequence[str], first_line: int, *, line: int, flags: str = "") -> Block:
    """Part the specs from each other, at `---`, and from the `:name: value` lines.

    `flags` are further options, from the opening `line`.
    """
    block = _parted(lines, first_line, _flags(flags, line), line, continued=True)
    # Lines that are indented under the last option, with no other spec, can only be the spec.
    return block if block.specs[0].strip() else _parted(lines, first_line, _flags(flags, line), line)


def _parted(
    lines: Sequence[str], first_line: int, settings: list[Setting], line: int, *, continued: bool = False
) -> Block:
    specs, in_header, value_end = ["\n" * (first_line - 1)], False, 0
    stage = None
    for index, text in enumerate(lines):
        number = first_line + index
        if index >= value_end and text.strip() == "---":
            if specs[0].strip() and not in_header:
                specs.append("\n" * (number - 1))
                stage = len(specs) - 1
            elif not in_header and _opens_a_stage(lines[index + 1 :]):
                stage = 0
            else:  # MyST's other way to write options
                in_header = not in_header
            text = ""
        if index >= value_end and (option := _OPTION_LINE.fullmatch(":" * in_header + text.strip())):
            more = _continuation(text, lines[index + 1 :], option[2] or "") if continued else []
            settings.append(Setting(option[1], _value(option[1], option[2] or "", more), number, stage))
            value_end = index + 1 + len(more)
        specs[-1] += "\n" if index < value_end else text + "\n"
    return Block(tuple(spec[:-1] for spec in specs), tuple(settings), line)


def _opens_a_stage(below: Sequence[str]) -> bool:
    """A `---` before the first spec gives it options of its own. MyST's header has no first colons."""
    return bool(_OPTION_LINE.fullmatch(next(filter(str.strip, below), "").strip()))


def _continuation(option: str, below: Sequence[str], value: str) -> list[str]:
    """The further lines of an option's value: indented below it, or after a colon as MyST has them."""
    margin = re.escape(option[: len(option) - len(option.lstrip())])
    indented = re.compile(rf"{margin}(?:\s+(?!\s|:[\w-]+:(?:\s|$))|:(?:\s+|$))(.*)")
    more = []
    for text in below:
        found = indented.fullmatch(text.rstrip())
        if not found and (text.strip() or not _YAML_BLOCK.fullmatch(value)):
            break
        more.append(found[1] if found else "")
    return more


def _value(name: str, first: str, more: list[str]) -> str:
    """Line ends are kept where YAML's `|` asks for that, and in rows, which they part."""
    is_block = more and _YAML_BLOCK.fullmatch(first)
    separator = "\n" if name == "rows" or (is_block and first[0] == "|") else " "
    value = separator.join(filter(None, more if is_block else [first, *more]))
    return value if is_block else re.sub(r"""^(["'])((?:(?!\1).)*)\1$""", r"\2", value, flags=re.S)


def draw_block(block: Block, *, extras: Collection[str] = ()) -> Figure:
    """Any mistake is a BlockError."""
    own = {setting.name: setting.value for setting in block.settings if setting.name in extras}
    settings = [setting for setting in block.settings if setting.name not in extras]
    arguments: dict[int | None, list[str]] = defaultdict(list)
    for setting in settings:
        arguments[_stage_of(setting, block)] += _arguments(setting, extras)
    with _reported_at(block.line):
        options = _parsed(arguments[None])
        given = {name: options.pop(name) for name in ("modes", "shape", "order")}
        stages = read_stages(block.specs, **given, blame=block.blame)
        stages = [stage._replace(options=_given(arguments[k])) for k, stage in enumerate(stages)]
        alt, editable, transparent = (options.pop(name) for name in ("alt", "editable", "transparent"))
        diagram = drawn(stages, **options)
    follows_page = all(setting.name != "theme" for setting in settings)
    return Figure(diagram, alt or alt_text(diagram), follows_page, editable, transparent, own)


def _stage_of(setting: Setting, block: Block) -> int | None:
    """None for an option of the whole picture. So is a lone view, or a title for each spec, anywhere."""
    option = _PARAMETERS.get(setting.name.replace("_", "-"))
    if option is None or option.name not in STAGE_OPTIONS:
        return None
    count = sum(other.name == setting.name for other in block.settings)
    return None if (option.name, count) in (("view", 1), ("title", len(block.specs))) else setting.stage


def _given(arguments: list[str]) -> dict[str, Any]:
    """Only the options that these arguments set."""
    names = {_PARAMETERS[argument[2:].partition("=")[0]].name for argument in arguments}
    return {name: value for name, value in _parsed(arguments).items() if name in names}


@contextmanager
def warnings_to(report: Callable[[str], object]) -> Iterator[None]:
    """Hand warnings to a site's log, which knows the place."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InteractomeWarning)
        yield
    for warning in caught:
        report(str(warning.message))


def _flags(text: str, line: int) -> list[Setting]:
    """`--view steps` as the command takes it, or `view=steps` as fences often have it."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", ""  # a backslash belongs to TeX
    settings = []
    try:
        for word in words:
            name, equals, value = word.lstrip("-").partition("=")
            option = _PARAMETERS.get(name.replace("_", "-"))
            if not equals and word.startswith("--") and not (option and option.is_flag):
                value = next(words, "")
            settings.append(Setting(name, value, line))
    except ValueError:
        raise BlockError("a quotation mark among the options is never closed. Close it.", line) from None
    return settings


def _arguments(setting: Setting, extras: Collection[str]) -> list[str]:
    """The setting as the command would get it."""
    option = _PARAMETERS.get(setting.name.replace("_", "-"))
    if option is None:
        names = [*dict.fromkeys(known.opts[0][2:] for known in _PARAMETERS.values()), *extras]
        advice = suggestion(setting.name, names) or f" The options are {', '.join(names)}."
        raise BlockError(f"there is no option {quoted(setting.name)}.{advice}", setting.line)
    if option.is_flag:
        if setting.value.lower() not in _SWITCH:
            raise BlockError(f"{setting.name} is on or off. Give it no value, true or false.", setting.line)
        return option.opts[:1] * _SWITCH[setting.value.lower()]
    if option.multiple and option.name != "title":
        values = _several(setting.value)
    else:
        values = [setting.value if option.name == "rows" else setting.value.replace("\n", " ")]
    arguments = [f"{option.opts[0]}={value}" for value in values]
    with _reported_at(setting.line):
        _parsed(arguments)
    return arguments


def _several(text: str) -> list[str]:
    """Values that semicolons or line ends part, other than those inside brackets or in TeX's `\\;`."""
    values, depth = [""], 0
    for piece in re.findall(r"\\.|.", text, re.S):
        depth += (piece in "([{") - (piece in ")]}")
        if piece in ";\n" and depth <= 0:
            values.append("")
        else:
            values[-1] += piece
    return [value.strip() for value in values if value.strip()] or [""]


def _parsed(arguments: list[str]) -> dict[str, Any]:
    return _options.make_context("interactome", list(arguments)).params


@contextmanager
def _reported_at(line: int) -> Iterator[None]:
    try:
        yield
    except click.ClickException as error:
        raise BlockError(error.format_message(), line) from None
    except BlockError:
        raise
    except InteractomeError as error:
        raise BlockError(str(error), line) from None
