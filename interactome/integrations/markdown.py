"""The Python-Markdown extension, which MkDocs uses: a fence named `interactome` becomes its figure."""

import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement

from markdown import Markdown
from markdown.extensions import Extension
from markdown.preprocessors import Preprocessor
from markdown.treeprocessors import Treeprocessor
from markdown.util import AtomicString, code_escape

from interactome._util.errors import InteractomeWarning
from interactome.integrations.blocks import BlockError, Figure, draw_block, read_block, warnings_to

_OPENING = re.compile(
    r"(?P<margin>[ >]*)(?P<marker>(?:[-*+]|\d+\.|\[\^[^]]+\]:) +)?"
    r"(?P<fence>`{3,}(?!.*`)|~{3,}) *(?P<info>.*)"
)
_OURS = re.compile(r"(?:interactome|\{ *\.?interactome *\})(?: +(?P<flags>.*))?")
_TAG_START = re.compile(r"((`+).+?\2|<https?://[^>\s]+>)|<", re.S)  # outside code and bare links
_log = logging.getLogger("mkdocs.extensions.interactome")  # `mkdocs build --strict` fails on what it hears


@dataclass(frozen=True)
class _Fence:
    lines: list[str]  # with the opening and the closing one, and without their margin
    line: int
    flags: str
    slot: int  # in the stash of raw HTML


class _Finder(Preprocessor):
    """Sets our fences aside before any other extension takes them for code."""

    fences: list[_Fence]

    def run(self, lines: list[str]) -> list[str]:
        self.fences, kept = [], list(lines)
        for opening, start, end in reversed([*_all_fences(lines)]):
            if ours := _OURS.fullmatch(opening["info"].strip()):
                margin, marker, stash = opening["margin"], opening["marker"] or "", self.md.htmlStash
                indent = re.compile(f"^[ >]{{0,{len(margin + marker)}}}")
                own = [indent.sub("", line) for line in lines[start : end + 1]]
                self.fences.insert(0, _Fence(own, start + 1, ours["flags"] or "", stash.html_counter))
                # The figure is a paragraph of its own, but a second empty line would end a footnote.
                before = [margin.rstrip()] * (not marker and _has_text(kept[:start][-1:]))
                after = [margin.rstrip()] * _has_text(kept[end + 1 : end + 2])
                kept[start : end + 1] = [*before, margin + marker + stash.store(""), *after]
        return kept


def _has_text(lines: list[str]) -> bool:
    return any(line.strip(" >") for line in lines)


def _all_fences(lines: list[str]) -> Iterator[tuple[re.Match[str], int, int]]:
    """The outermost fences, each with its first and last line."""
    end = -1
    for start, line in enumerate(lines):
        if start > end and (opening := _OPENING.fullmatch(line)):
            end = _closing_line(lines, start, opening)
            if end > start:
                yield opening, start, end


def _closing_line(lines: list[str], start: int, opening: re.Match[str]) -> int:
    """Where a fence ends, or `start` if it never does. Code may hold fences that are indented further."""
    is_ours, margin = _OURS.fullmatch(opening["info"].strip()), opening["margin"]
    further = "[ >]*" if is_ours else f"{margin} *" if opening["marker"] else margin
    closing = re.compile(f"{further}{opening['fence']}+ *")
    for number in range(start + 1, len(lines)):
        if closing.fullmatch(lines[number]):
            return number
        if not is_ours and _has_text([lines[number]]) and not lines[number].startswith(margin):
            break  # the indented code or the quotation that held it has ended
    return start


class _LoggedError(Exception):
    """A mistake that stands on the page in place of its figure."""


class _Drawer(Treeprocessor):
    """Draws them once the page's structure is known, as a fence may turn out to be code or a comment."""

    def __init__(self, md: Markdown, finder: _Finder) -> None:
        super().__init__(md)
        self._finder = finder

    def run(self, root: Element) -> None:
        stash = self.md.htmlStash
        comments = "".join(html for html in map(str, stash.rawHtmlBlocks) if html.startswith("<!--"))
        for fence in self._finder.fences:
            placeholder = stash.get_placeholder(fence.slot)
            code = next((code for code in root.iter("code") if placeholder in (code.text or "")), None)
            if code is not None:
                source = code_escape("\n".join(fence.lines))
                code.text = AtomicString(str(code.text).replace(placeholder, source))
            elif placeholder not in comments:
                try:
                    figure = self._figure(fence)
                except _LoggedError as error:
                    stash.rawHtmlBlocks[fence.slot] = (
                        f'<pre class="interactome-error">{escape(str(error))}</pre>'
                    )
                else:
                    stash.rawHtmlBlocks[fence.slot] = figure.html()
                    _as_figure(root, placeholder, figure.extras.get("caption"))

    def _figure(self, fence: _Fence) -> Figure:
        path = self._path()
        if path is None:
            warn = partial(warnings.warn_explicit, category=InteractomeWarning, filename="<markdown>")
            with warnings_to(partial(warn, lineno=fence.line)):
                return _drawn(fence, fence.line)
        line = _line_in(path, fence)
        try:
            with warnings_to(lambda message: _log.warning("%s:%d: %s", path, line, message)):
                return _drawn(fence, line)
        except BlockError as error:  # a typing mistake should not stop `mkdocs serve`
            _log.error("%s:%d: %s", path, error.line, error.problem)
            raise _LoggedError(f"{path.name}:{error.line}: {error.problem}") from None

    def _path(self) -> Path | None:
        """Markdown knows no files, but the processor with which MkDocs mends links does."""
        if "relpath" not in self.md.treeprocessors:
            return None
        file = getattr(self.md.treeprocessors["relpath"], "file", None)
        return file and Path(file.abs_src_path or file.src_uri)


def _drawn(fence: _Fence, line: int) -> Figure:
    block = read_block(fence.lines[1:-1], line + 1, line=line, flags=fence.flags)
    return draw_block(block, extras=["caption"])


def _as_figure(root: Element, placeholder: str, caption: str | None) -> None:
    """Put the figure in the page's tree, where Markdown goes on to set its caption like any other text."""
    for holder in [element for element in root.iter() if (element.text or "").startswith(placeholder)]:
        rest = str(holder.text).removeprefix(placeholder)
        figure = holder if holder.tag == "p" and not rest and not len(holder) else Element("figure")
        if figure is not holder:  # in an item of a tight list, or before a footnote's link back
            figure.tail = rest
            holder.text = None
            holder.insert(0, figure)
        figure.tag, figure.text = "figure", placeholder
        figure.attrib |= {"class": "interactome", "style": "text-align:center"}
        if caption is not None:
            SubElement(figure, "figcaption").text = _TAG_START.sub(lambda found: found[1] or "&lt;", caption)


def _line_in(path: Path, fence: _Fence) -> int:
    """Where the fence stands in its file, of which MkDocs has cut off the front matter."""
    text = path.read_text(encoding="utf-8-sig", errors="replace") if path.is_file() else ""
    lines, wanted = (
        [re.sub(r"[\s>]", "", line) for line in part] for part in (text.split("\n"), fence.lines)
    )
    places = [k + 1 for k in range(len(lines)) if lines[k : k + len(wanted)] == wanted]
    return next((place for place in places if place >= fence.line), places[0] if places else fence.line)


class _Extension(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        finder = _Finder(md)
        md.preprocessors.register(finder, "interactome", 28)  # before `meta` cuts lines, at 27
        md.treeprocessors.register(_Drawer(md, finder), "interactome", 35)  # before highlighting, at 30


def makeExtension() -> Extension:
    return _Extension()
