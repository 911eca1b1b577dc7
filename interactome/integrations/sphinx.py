"""The `interactome` directive, for reStructuredText and MyST: inline SVG in HTML, and a PDF in LaTeX."""

import hashlib
import re
from dataclasses import replace
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from docutils.parsers.rst.states import RSTState
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective

from interactome import __version__
from interactome._util.errors import InteractomeError
from interactome._util.files import atomic_write
from interactome.integrations.blocks import Block, BlockError, Figure, draw_block, read_block, warnings_to
from interactome.integrations.lexer import InteractomeLexer
from interactome.language import read_spec

_log = logging.getLogger(__name__)
_EXTRAS = ("caption", "name", "align", "class", "figclass", "width", "height", "scale", "figwidth")
_SIZES = {  # read as for any figure
    "width": (directives.length_or_percentage_or_unitless, "6cm or 50%"),
    "figwidth": (directives.length_or_percentage_or_unitless, "6cm or 50%"),
    "height": (directives.length_or_unitless, "4cm"),
    "scale": (directives.percentage, "50%"),
}
_ALIGNED = {"left": "flushleft", "center": "center", "right": "flushright"}


class diagram(nodes.General, nodes.Element):
    """Holds every format, as all builders share one reading of a page."""


class _Directive(SphinxDirective):
    # With no option_spec the options stay in the content, to be read as in every other document.
    has_content = True

    def run(self) -> list[nodes.Node]:
        page, line = self.get_source_info()
        block = read_block(list(self.content), self._first_line(line or 0), line=line or 0)
        try:
            with warnings_to(lambda message: _log.warning("%s", message, location=self.get_location())):
                return [self._node(draw_block(self._with_files_read(block), extras=_EXTRAS), block.line)]
        except BlockError as error:
            _log.error("%s", error.problem, location=f"{error.file or page}:{error.line}")
            return []

    def _first_line(self, line: int) -> int:
        """docutils counts the content's offset from the top of its input, and MyST from the fence."""
        return line + 1 + self.content_offset - (self.lineno if isinstance(self.state, RSTState) else 0)

    def _with_files_read(self, block: Block) -> Block:
        specs, files = list(block.specs), {}
        for index, name in enumerate(map(str.strip, block.specs)):
            if re.fullmatch(r"[^\n#]*\.ia", name):
                relative, files[index] = self.env.relfn2path(name)
                self.env.note_dependency(relative)
                try:
                    specs[index] = read_spec(files[index])
                except (OSError, InteractomeError) as error:
                    reason = getattr(error, "strerror", error)
                    raise BlockError(f"cannot read {name}: {reason}", block.line) from None
        return replace(block, specs=tuple(specs), files=files)

    def _node(self, figure: Figure, line: int) -> nodes.Element:
        extras = figure.extras
        align = extras.get("align", "center")
        if align not in _ALIGNED:
            raise BlockError(f"align cannot be {align!r}. Choose left, center or right.", line)
        picture = diagram(html=figure.html(), pdf=figure.to_bytes("pdf"), alt=figure.alt, align=align)
        picture.attributes |= _sizes(extras, line)
        node: nodes.Element = nodes.container("", picture)  # a figure with no caption would float away
        if caption := extras.get("caption"):
            words, messages = self.state.inline_text(caption, self.lineno)
            node = nodes.figure("", picture, nodes.caption(caption, "", *words, *messages), align=align)
        node["classes"] += [
            "interactome",
            *extras.get("class", "").split(),
            *extras.get("figclass", "").split(),
        ]
        if "figwidth" in picture:
            node["width"] = picture["figwidth"]
        self.set_source_info(node)
        self.options = {"name": extras["name"]} if extras.get("name") else {}
        self.add_name(node)
        return node


def _sizes(extras: dict[str, str], line: int) -> dict[str, Any]:
    sizes = {}
    for name in extras.keys() & _SIZES.keys():
        read, example = _SIZES[name]
        try:
            sizes[name] = read(extras[name])
        except ValueError:
            raise BlockError(f"{name} cannot be {extras[name]!r}. Write it as in {example}.", line) from None
    return sizes


def _html(translator: Any, node: diagram) -> None:
    svg, scale = node["html"], node.get("scale", 100) / 100
    lengths = {side: node[side] for side in ("width", "height") if side in node}
    if not lengths and "scale" in node:
        lengths = {"width": re.findall(r' width="([^"]*)"', svg)[0]}
    if lengths:
        sides = {"width": "auto", "height": "auto"} | {
            side: f"calc({length}{'px' * length[-1].isdigit()} * {scale:g})"
            for side, length in lengths.items()
        }
        svg = svg.replace("height:auto", ";".join(map(":".join, sides.items())), 1)
    translator.body.append(f'<div style="text-align:{node["align"]}">{svg}</div>')
    raise nodes.SkipNode


def _latex(translator: Any, node: diagram) -> None:
    name = f"interactome-{hashlib.sha256(node['pdf']).hexdigest()[:16]}.pdf"
    with atomic_write(Path(translator.builder.outdir, name)) as stream:
        stream.write(node["pdf"])
    scale = node.get("scale", 100)
    lengths = {
        side: translator.latex_image_length(node[side], scale) for side in ("width", "height") if side in node
    }
    sizes = [f"{side}={length}" for side, length in lengths.items() if length]
    sizes = sizes or [f"scale={scale / 100:g}"] * ("scale" in node)
    options = f"[{','.join(sizes)}]" if sizes else ""
    picture = rf"\sphinxincludegraphics{options}{{{name}}}"  # which shrinks it to the line
    if not isinstance(node.parent, nodes.figure):
        picture = rf"\begin{{{_ALIGNED[node['align']]}}}{picture}\end{{{_ALIGNED[node['align']]}}}"
    translator.body.append(picture + "\n")
    raise nodes.SkipNode


def _words(translator: Any, node: diagram) -> None:
    words = nodes.paragraph("", f"[{node['alt']}]")
    words.parent = node.parent
    words.walkabout(translator)
    raise nodes.SkipNode


def setup(app: Sphinx) -> dict[str, Any]:
    words = (_words, None)
    app.add_node(diagram, html=(_html, None), latex=(_latex, None), text=words, man=words, texinfo=words)
    app.add_directive("interactome", _Directive)
    for alias in InteractomeLexer.aliases:
        app.add_lexer(alias, InteractomeLexer)
    return {"version": __version__, "parallel_read_safe": True, "parallel_write_safe": True}
