"""The Python-Markdown extension, which MkDocs uses: a fence named `interactome` becomes its figure."""

import logging
import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from html import escape
from pathlib import Path
from xml.etree.ElementTree import Element

from markdown import Markdown
from markdown.extensions import Extension
from markdown.preprocessors import Preprocessor
from markdown.treeprocessors import Treeprocessor
from markdown.util import AtomicString, code_escape

from interactome._util.errors import InteractomeWarning
from interactome.integrations.blocks import BlockError, draw_block, read_block, warnings_to

_OPENING = re.compile(r"(?P<margin>[ >]*)(?P<fence>`{3,}(?!.*`)|~{3,}) *(?P<info>.*)")
_OURS = re.compile(r"(?:interactome|\{ *\.?interactome *\})(?: +(?P<flags>.*))?")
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
                margin = opening["margin"]
                own = [re.sub(f"^[ >]{{0,{len(margin)}}}", "", line) for line in lines[start : end + 1]]
                self.fences.insert(
                    0, _Fence(own, start + 1, ours["flags"] or "", self.md.htmlStash.html_counter)
                )
                kept[start : end + 1] = [
                    margin.rstrip(),
                    margin + self.md.htmlStash.store(""),
                    margin.rstrip(),
                ]
        return kept


def _all_fences(lines: list[str]) -> Iterator[tuple[re.Match[str], int, int]]:
    """The outermost fences, each with its first and last line."""
    end = -1
    for start, line in enumerate(lines):
        if start > end and (opening := _OPENING.fullmatch(line)):
            closing = re.compile(f"[ >]*{opening['fence']}+ *")
            end = next((k for k in range(start + 1, len(lines)) if closing.fullmatch(lines[k])), start)
            if end > start:
                yield opening, start, end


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
                stash.rawHtmlBlocks[fence.slot] = self._html(fence)

    def _html(self, fence: _Fence) -> str:
        path = self._path()
        if path is None:
            warn = partial(warnings.warn_explicit, category=InteractomeWarning, filename="<markdown>")
            with warnings_to(partial(warn, lineno=fence.line)):
                return _figure(fence, fence.line)
        line = _line_in(path, fence)
        try:
            with warnings_to(lambda message: _log.warning("%s:%d: %s", path, line, message)):
                return _figure(fence, line)
        except BlockError as error:  # a typing mistake should not stop `mkdocs serve`
            _log.error("%s:%d: %s", path, error.line, error.problem)
            return (
                f'<pre class="interactome-error">{escape(f"{path.name}:{error.line}: {error.problem}")}</pre>'
            )

    def _path(self) -> Path | None:
        """Markdown knows no files, but the processor with which MkDocs mends links does."""
        if "relpath" not in self.md.treeprocessors:
            return None
        file = getattr(self.md.treeprocessors["relpath"], "file", None)
        return file and Path(file.abs_src_path or file.src_uri)


def _figure(fence: _Fence, line: int) -> str:
    block = read_block(fence.lines[1:-1], line + 1, line=line, flags=fence.flags)
    figure = draw_block(block, extras=["caption"])
    caption = f"<figcaption>{escape(figure.extras['caption'])}</figcaption>" if figure.extras else ""
    return f'<figure class="interactome" style="text-align:center">{figure.html()}{caption}</figure>'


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
