"""Every reading option works from Python, wherever data is given."""

import inspect

import numpy as np
import pandas as pd
import pytest

import interactome as ia
from interactome.cli.main import interactome as group
from interactome.data.options import KEYWORDS

TAKERS = [ia.fit, ia.complete, ia.compare, ia.suggest, ia.Fit.score, ia.Fit.residuals]


@pytest.mark.parametrize("function", TAKERS)
def test_each_function_takes_each_flag_as_a_typed_keyword(function):
    ours, of_fit = inspect.signature(function).parameters, inspect.signature(ia.fit).parameters
    flags = {option.name for option in group.get_command(None, "explain").params}
    assert flags - set(KEYWORDS) == {"spec", "data", "as_json", "shape", "order", "count_rows"}
    assert [ours[name] for name in KEYWORDS[4:]] == [of_fit[name] for name in KEYWORDS[4:]]


@pytest.mark.parametrize(
    ("content", "advice", "expected"),
    [
        ("a;n\nx;1.234\ny;5\n", 'decimal="comma"', [1234, 5]),
        ("a,n\n01/02/2024,1\n02/01/2024,5\n", 'date_order="dmy"', [5, 1]),
        ("a,n\nМосква,1\nТверь,5\n".encode("cp1251"), 'encoding="cp1251"', [1, 5]),
        ("a,n\nx,1\ny,2\nTotal,4\n", 'totals="drop"', [1, 2]),
        ("a,n\nx,1\ny,2\nTotal,4\n", 'totals="keep"', [1, 2, 4]),
        ("1,2\n3,4\n5,7\n", 'layout="matrix"', [[1, 2], [3, 4], [5, 7]]),
        ("By a, counts\na,n\nx,1\ny,5\n", "header_line=2", [1, 5]),
        ("k,A,B\n1,30,40\n2,50,70\n", 'layout="two-way"', [[30, 40], [50, 70]]),
        ("x,p,10\nx,q,30\ny,p,45\ny,q,7\n", "header=False", [[10, 30], [45, 7]]),
        ("a,n\nx,1\n,2\ny,4\n", 'na="drop"', [1, 4]),
        ("a,n\nx,1\n,2\ny,4\n", 'na="keep"', [1, 2, 4]),
    ],
)
def test_an_errors_advice_can_be_pasted(content, advice, expected, file):
    with pytest.raises(ia.DataError) as refusal:
        ia.fit(file(content), "body(D)")
    assert advice in str(refusal.value) and "--" not in str(refusal.value)
    options = eval(f"dict({advice})")
    fit = ia.fit("table.csv", "body(D)", **options)
    np.testing.assert_allclose(fit.to_dense(), expected)
    np.testing.assert_allclose(ia.complete("table.csv", "body(D)", **options).filled, expected)
    np.testing.assert_allclose(fit.residuals("table.csv"), 0, atol=1e-6)
    assert ia.suggest("table.csv", **options).shape == np.shape(expected)


@pytest.mark.parametrize(
    ("frame", "advice", "shape"),
    [
        (pd.DataFrame({"k": list("xyz"), "p": [30, 4, 17], "q": [5, 61, 8]}), 'layout="two-way"', (3, 2)),
        (pd.DataFrame([[30, 4], [17, 5], [61, 8]]), 'layout="matrix"', (3, 2)),
        (
            pd.DataFrame(np.arange(60).reshape(30, 2) % 3, list(map(str, range(30)))),
            'layout="two-way"',
            (30, 2),
        ),
    ],
)
def test_so_can_the_advice_on_a_frame(frame, advice, shape):
    with pytest.raises(ia.DataError, match=advice):
        ia.fit(frame, "body(1)")
    assert ia.fit(frame, "body(1)", **eval(f"dict({advice})")).model.shape == shape


def test_a_sheet_a_delimiter_and_a_new_shape(file):
    with pd.ExcelWriter("book.xlsx") as book:
        for name, counts in {"first": [1, 2], "second": [3, 5]}.items():
            pd.DataFrame({"a": ["x", "y"], "n": counts}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(ia.DataError, match='sheet="first"'):
        ia.fit("book.xlsx", "(a)")
    np.testing.assert_allclose(ia.fit("book.xlsx", "(a)", sheet="second").to_dense(), [3, 5])
    assert ia.fit(file("a~n\nx~1\ny~2\n"), "(a)", delimiter="~").dims == ("a",)
    fit = ia.fit(np.arange(1, 13).reshape(3, 4), "(a,b,c)", reshape=(3, 2, -1), modes="a,b,c")
    np.testing.assert_allclose(fit.approximation(), np.arange(1, 13).reshape(3, 4))


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ([[1]], {"na": True}, "Choose drop, keep or missing"),
        ([[1]], {"layout": "wide"}, "does not apply"),
        ([[1]], {"header": None}, "True or False"),
        ([[1]], {"header_line": 0}, "count from 1"),
        ([[1]], {"sheet": 0}, "as text"),
        ([[1]], {"reshape": 1}, "sizes of at least 1"),
        (pd.DataFrame({"a": ["x"]}), {"encoding": "cp1251"}, "does not apply"),
        ("any.csv", {"header": False, "layout": "wide"}, "needs a header"),
    ],
)
def test_a_bad_option_gets_our_error(data, options, message):
    with pytest.raises(ia.InteractomeError, match=message) as refusal:
        ia.fit(data, "body(1)", **options)
    assert isinstance(refusal.value, ValueError)


def test_notes_are_the_commands_and_are_saved(tables, run):
    path = tables / "titanic.csv"
    said = tuple(run("fit", path, "body(1)", "-o", "a.fit").err.splitlines()[:-1])
    assert said == ia.fit(path, "body(1)").notes == ia.load("a.fit").notes
    assert ia.complete(path, "body(1)").fit.notes == said and ia.fit([[1, 2]], "body(1)").notes == ()


def test_a_score_leaves_out_what_the_fit_left_out():
    rng = np.random.default_rng(0)
    people = pd.DataFrame(
        {"a": rng.choice(list("xy"), 50), "b": rng.choice(list("pq"), 50), "w": rng.random(50)}
    )
    assert ia.fit(people, "(a,b)", value=False).score(people).g2 == pytest.approx(0, abs=1e-9)
