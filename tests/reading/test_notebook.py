import base64
import io
from html.parser import HTMLParser

import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from PIL import Image

import interactome as ia

pytestmark = pytest.mark.filterwarnings("error")

NAME, LEVEL = '<img src="x">$a$', "</td><script>&amp;"


class Page(HTMLParser):
    """What a notebook shows for an object."""

    def __init__(self, shown):
        super().__init__()
        self.tags, self.text = [], ""
        self.bundle = DisplayFormatter().format(shown)[0]
        self.feed(self.bundle.get("text/html", ""))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))
        self.text += "|" * (tag in ("td", "th"))

    def handle_data(self, data):
        self.text += data


def test_a_model_shows_its_diagram_and_formula():
    model = ia.parse("(w,h,i) (c,i)")
    page = Page(model)
    (image,) = (attributes for tag, attributes in page.tags if tag == "img")
    png = base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))
    assert Image.open(io.BytesIO(png)).size == Image.open(io.BytesIO(ia.draw(model).to_bytes("png"))).size
    assert page.text == "P[w, h, i, c] ≈ Xic[i, c] Xwhi[w, h, i]"


@pytest.mark.parametrize("spec", ["cyc(1..200)", "modes 1..20; body(3)"])
def test_a_large_model_falls_back_to_text(spec):
    assert list(Page(ia.parse(spec)).bundle) == ["text/plain"]


def test_results_show_their_figures(tables):
    table = tables / "ucb_admissions.csv"
    fit = ia.fit(table, "(Admit,Dept) (Gender,Dept)")
    assert (
        "|Fit|converged" in Page(fit).text and "|(Gender,Dept)|0.1348|(Admit,Dept)|0.0945" in Page(fit).text
    )
    assert "|21.74 on 6 degrees of freedom, p = 0.0014|Pearson X²|19.94" in Page(fit.score(table)).text
    comparison = ia.compare(table, ["body(1)", "body(2)"])
    assert "|body(2)|19|" in Page(comparison).text and "|20.20|5|" in Page(comparison).text
    assert "|Missing|1 cell (25 %)" in Page(ia.complete([[1, 2], [2, None]], "body(1)")).text


def test_an_unconverged_fit_says_so(tables):
    with pytest.warns(ia.ConvergenceWarning):
        fit = ia.fit(tables / "titanic.csv", "body(2)", max_iter=1)
    assert "NOT converged" in Page(fit).text


def test_users_text_stays_text():
    frame = pd.DataFrame({NAME: [LEVEL, LEVEL, "b", "b"], "y": list("cdcd"), "Freq": [1, 2, 3, None]})
    spec = '("<img src=""x"">$a$", y)'
    fit = ia.fit(frame.fillna(4), spec)
    done = ia.complete(frame, "body(1)")
    for shown in fit.model, fit, ia.compare(frame.fillna(4), [spec]), done:
        page = Page(shown)
        assert "$a$" in page.text and "mathjax_ignore" in page.tags[0][1]["class"]
        assert not [tag for tag, attributes in page.tags if tag == "script" or attributes.get("src") == "x"]
    assert LEVEL in Page(fit).text and NAME in Page(fit.model).text
