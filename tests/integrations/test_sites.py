"""Real little sites, built by Sphinx and MkDocs and opened in a browser."""

import io
import subprocess
import sys

import markdown
import numpy as np
import pytest
from documents import count, needs_tex, pages_of, pixels
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

import interactome as ia
from interactome.diagram.themes import THEMES

SPHINX = {
    "conf.py": 'extensions = ["interactome.sphinx", "myst_parser"]\nproject = "notes"\nnumfig = True\n'
    'latex_elements = {"fontpkg": ""}\n',
    "chain.ia": "chain(a,b,c)",
    "bad.ia": "(a,b)\n(b,,c)",
    "index.rst": """Notes
=====

.. interactome:: cyc(1..3)
   :view: cores
   :caption: A *ring*
   :name: ring

.. interactome:: chain.ia
   :alt: A chain

.. code-block:: ia

   cyc(1..D)

.. interactome::

   (a,b)
   (b,,c)

.. interactome:: bad.ia

.. interactome:: absent.ia

.. toctree::

   myst
""",
    "myst.md": """# MyST

See {numref}`ring`.

```{interactome}
:view: network
star(h: a,b,c)
```

```{interactome}
:view: network

(b,,c)
```
""",
}
MKDOCS = {
    "mkdocs.yml": "site_name: notes\ntheme: {name: mkdocs, highlightjs: false}\n"
    "markdown_extensions: [interactome, admonition]\n",
    "docs/index.md": """---
title: Notes
---
```interactome
:caption: A <ring>
cyc(1..3)
```

!!! note
    ```interactome view=network
    chain(a,b,c)
    ```

```interactome
(a,b)
(b,,c)
```
""",
}


def written(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def sphinx_build(folder, builder):
    log = io.StringIO()
    with docutils_namespace():
        Sphinx(folder, folder, folder / builder, folder / "trees", builder, status=None, warning=log).build()
    return log.getvalue()


@pytest.fixture(scope="module")
def sphinx_site(tmp_path_factory):
    folder = written(tmp_path_factory.mktemp("sphinx"), SPHINX)
    return folder, sphinx_build(folder, "html")


@pytest.fixture(scope="module")
def mkdocs_site(tmp_path_factory):
    folder = written(tmp_path_factory.mktemp("mkdocs"), MKDOCS)
    done = subprocess.run(
        [sys.executable, "-m", "mkdocs", "build"], cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return folder, done.stderr


def test_sphinx_makes_figures_and_highlights_specs(sphinx_site):
    index, myst = (
        (sphinx_site[0] / "html" / name).read_text("utf-8") for name in ("index.html", "myst.html")
    )
    assert (index.count("<svg"), myst.count("<svg")) == (2, 1)
    assert all(part in index for part in ("A <em>ring</em>", 'aria-label="A chain"', '<span class="nb">cyc'))
    assert "index.html#ring" in myst


def test_sphinx_reports_each_mistake_with_its_file_and_line(sphinx_site):
    folder, log = sphinx_site
    places = ["index.rst:19", "bad.ia:2", "index.rst:23", "myst.md:13"]
    assert all(f"{folder / place}: ERROR" in log for place in places), log
    assert log.count("ERROR") + log.count("WARNING") == len(places), log


@needs_tex
def test_sphinx_puts_the_figures_in_latex_and_their_alt_text_in_plain_text(sphinx_site):
    folder, _ = sphinx_site
    sphinx_build(folder, "text")
    assert "[A chain]" in (folder / "text" / "index.txt").read_text("utf-8")
    sphinx_build(folder, "latex")
    done = subprocess.run(
        ["pdflatex", "-halt-on-error", "notes"], cwd=folder / "latex", capture_output=True, input=b""
    )
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
    pages = np.concatenate(pages_of(folder / "latex" / "notes.pdf", dpi=60))
    assert min(count(pages, THEMES["colour"].core), count(pages, THEMES["colour"].tensor)) > 200


def test_mkdocs_draws_each_fence_and_reports_a_mistake_with_its_file_and_line(mkdocs_site):
    folder, log = mkdocs_site
    page = (folder / "site" / "index.html").read_text("utf-8")
    assert page.count('<figure class="interactome"') == 2
    assert "A &lt;ring&gt;" in page
    assert "index.md:16: a mode is missing" in log
    assert "index.md:16: a mode is missing" in page


@pytest.mark.parametrize(("ink", "ground"), [("#000", "#fff"), ("#eee", "#111")])
def test_figures_stand_out_on_light_and_dark_pages_and_fit_a_phone(
    browser, sphinx_site, mkdocs_site, ink, ground
):
    browser.set_window_size(400, 1200)
    for page in (sphinx_site[0] / "html" / "index.html", mkdocs_site[0] / "site" / "index.html"):
        browser.get(page.as_uri())
        style = f"body, div, .admonition {{color: {ink} !important; background: {ground} !important}}"
        browser.execute_script(
            "document.head.insertAdjacentHTML('beforeend', arguments[0])", f"<style>{style}</style>"
        )
        figures = browser.find_elements("css selector", ".interactome svg")
        assert len(figures) == 2
        for figure in figures:
            assert figure.rect["x"] + figure.rect["width"] <= browser.execute_script("return innerWidth")
            assert figure.accessible_name
            contrast = np.abs(pixels(figure.screenshot_as_png).mean(axis=2) - int(ground[1] * 2, 16))
            assert np.median(contrast) < 2
            assert (contrast > 120).mean() > 0.003


@pytest.mark.parametrize(
    "text",
    [
        "````md\n```interactome\n(a,,b)\n```\n````",
        "Code:\n\n    ```interactome\n    (a,,b)\n    ```",
        "```ia\n(a,,b)\n```",
    ],
)
def test_markdown_leaves_code_as_code(text):
    html = markdown.markdown(text, extensions=["interactome", "fenced_code"])
    assert "<svg" not in html
    assert "(a,,b)" in html


def test_markdown_alone_raises_a_mistake_with_its_line_and_can_be_used_again():
    converter = markdown.Markdown(extensions=["interactome", "meta"])
    with pytest.raises(ia.InteractomeError, match=r"^line 5: a mode is missing"):
        converter.convert("title: x\n\n> ~~~interactome\n> (a,b)\n> (a,,b)\n> ~~~")
    assert converter.reset().convert("a\n```interactome\n(a,b)\n```\nb").count("<svg") == 1


def test_markdown_skips_a_fence_in_a_comment_and_warns_at_a_fences_line():
    text = "<!--\n```interactome\n(a,,b)\n```\n-->\n\n```{.interactome}\ncyc(2)\n```"
    with pytest.warns(ia.InteractomeWarning, match="no interaction") as caught:
        assert markdown.markdown(text, extensions=["interactome"]).count("<svg") == 1
    assert [warning.lineno for warning in caught] == [7]
