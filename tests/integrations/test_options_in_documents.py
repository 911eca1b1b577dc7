"""Options and fences as authors write them: over several lines, in footnotes, and after other code."""

import io
import re

import markdown
import pytest
from sphinx.application import Sphinx
from sphinx.util.docutils import docutils_namespace

import interactome as ia
from interactome.integrations.blocks import read_block

FENCE = "```interactome\n(a,b)\n```"
PAGES = {
    "conf.py": 'extensions = ["interactome.sphinx", "myst_parser"]',
    "index.rst": """Notes
=====

.. interactome::
   :caption: Without the
      term (a,c)
   :width: 50%
   :figwidth: 8cm

   (a,b)

.. interactome:: (a,b)
   :scale: 50%

.. interactome:: (a,b)
   :width: wide

.. toctree::

   myst
""",
    "myst.md": """# MyST

```{interactome}
---
caption: |
  Without the
  term (a,c)
height: 2cm
---
(a,b)
```
""",
}


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (":caption: no\n   term (a,c)\n(a,b)", "no term (a,c)"),
        ("(a,b)\n:caption:\n  no\n  term (a,c)", "no term (a,c)"),
        (":caption: |\n:  no\n:  term (a,c)\n(a,b)", "no\nterm (a,c)"),
        ("---\ncaption: |-\n  no\n\n  term: (a,c)\n---\n(a,b)", "no\nterm: (a,c)"),
        ("---\ncaption: >\n  no\n  term (a,c)\n---\n(a,b)", "no term (a,c)"),
        ('---\ncaption: "no\n  term (a,c)"\n---\n(a,b)', "no term (a,c)"),
        (":rows: a\n  b\n(a,b)", "a\nb"),
        (":view: network\n  (a,b)", "network"),
        (":view: network\n\n  (a,b)", "network"),
    ],
)
def test_an_option_over_several_lines_is_one_value(text, value):
    lines = text.split("\n")
    block = read_block(lines, 1, line=0)
    assert [setting.value for setting in block.settings] == [value]
    assert block.specs[0].strip() == "(a,b)"
    assert block.specs[0].split("(")[0].count("\n") == [line.strip() for line in lines].index("(a,b)")


def test_sphinx_takes_long_captions_and_the_sizes_of_any_figure(tmp_path):
    for name, text in PAGES.items():
        (tmp_path / name).write_text(text)
    log = io.StringIO()
    for builder in ("html", "latex"):
        with docutils_namespace():
            folders = tmp_path, tmp_path, tmp_path / builder, tmp_path / "trees"
            Sphinx(*folders, builder, status=None, warning=log).build()
    index, myst = ((tmp_path / "html" / name).read_text("utf-8") for name in ("index.html", "myst.html"))
    for page in (index, myst):
        assert re.search(r"Without the\sterm \(a,c\)", page)
        assert set(re.findall(r'data-name="(\w)"', page)) == {"a", "b"}
    assert "width:calc(50% * 1)" in index and "width: 8cm" in index and "height:calc(2cm * 1)" in myst
    assert re.search(r'width:calc\(([\d.]+\w+) \* 0.5\)[^>]* width="\1"', index)
    assert "index.rst:15: ERROR: width cannot be 'wide'" in log.getvalue()
    tex = next((tmp_path / "latex").glob("*.tex")).read_text("utf-8")
    assert re.findall(r"sphinxincludegraphics\[(.*?)\]", tex) == [
        r"width=0.500\linewidth",
        "scale=0.5",
        "height=2cm",
    ]


@pytest.mark.parametrize(
    ("text", "around"),
    [
        (f'```python\ntext = """\n    ```\n"""\n```\n\n{FENCE}', "</pre>"),
        (f"Code:\n\n    ```\n\nText\n\n{FENCE}\n\n```\ncode\n```", "Text</p>"),
        ("a[^1]\n\n[^1]: Note\n\n    ```interactome\n    (a,b)\n    ```\n\n    More", '<li id="fn:1">'),
        ("a[^1]\n\n[^1]: ```interactome\n    (a,b)\n    ```", '<li id="fn:1">'),
        ("- ```interactome\n  (a,b)\n  ```\n- next", "<li>"),
        ("> Quote\n>\n> ```interactome\n> (a,b)\n> ```", "<blockquote>"),
    ],
)
def test_a_fence_is_drawn_wherever_it_stands(text, around):
    html = markdown.markdown(text, extensions=["interactome", "extra"])
    before, after = re.split("<figure.*<svg.*</figure>", html, flags=re.S)
    assert around in before and "(a,b)" not in before + after
    assert "More" not in before and "<code>More" not in after


def test_a_caption_is_markdown_but_never_html():
    text = "```interactome\n:caption: A *ring*, `a<b`, [more][x] & <b>\n(a,b)\n```\n\n[x]: other.html"
    assert re.findall(
        "<figcaption>(.*)</figcaption>", markdown.markdown(text, extensions=["interactome"])
    ) == ['A <em>ring</em>, <code>a&lt;b</code>, <a href="other.html">more</a> &amp; &lt;b&gt;']


def test_the_notations_options_reach_a_real_page(tmp_path):
    (tmp_path / "conf.py").write_text(PAGES["conf.py"])
    (tmp_path / "index.rst").write_text(
        ".. interactome::\n   :view: directed\n   :plate: N=z,w; M=θ,z,w\n   :style: α=box green\n"
        "   :rows: . . . β\n      α θ z w\n\n   (θ|α) (z|θ) (w|z,β)\n",
        encoding="utf-8",
    )
    with docutils_namespace():
        Sphinx(tmp_path, tmp_path, tmp_path / "html", tmp_path / "trees", "html", status=None).build()
    options = {"plates": {"N": "z,w", "M": "θ,z,w"}, "style": {"α": "box green"}, "rows": ". . . β / α θ z w"}
    svg = ia.draw("(θ|α) (z|θ) (w|z,β)", "directed", **options).to_bytes("svg").decode()
    page = (tmp_path / "html" / "index.html").read_text("utf-8")
    assert re.findall(r' d="[^"]*"', page) == re.findall(r' d="[^"]*"', svg) != []
