"""What specs mean, as tables of text and result."""

import numpy as np
import pytest

import interactome as ia
from interactome.language import declared_modes, mentioned_names, parse_for_data


@pytest.mark.parametrize(
    ("spec", "spelt_out"),
    [
        ("(a,b)+(b,c),(c,d);(d,e)(e,f)\n\t(f,g);", "(a,b) (b,c) (c,d) (d,e) (e,f) (f,g)"),
        ("# first\n\n(a, # here too\n b) # it's \"last", "(a,b)"),
        ("modes a,  # goes on\n\n b,\r\n c # ends\r(a,c)", "modes a,b,c; (a,c)"),
        ("modes x08..x10, y; (x08..x10)", "modes x08,x09,x10,y; (x08,x09,x10)"),
        ("modes 1..2=3, 3=4; (1,D)", "modes 1=3, 2=3, 3=4; (1,3)"),
        ("modes a,b,c,d; (b..d) (a..2) (c..4)", "modes a,b,c,d; (b,c,d) (a,b)"),
        ("modes x1,y,x2; (x1..x2)", "modes x1,y,x2; (x1,x2)"),
        ("modes y10,y15,y20; (y10..y20)", "modes y10,y15,y20; body(3)"),
        ("chain(x1..x3)", "(x1,x2) (x2,x3)"),
        ("(a,b) (b,c) (c,d) - chain(b..d)", "(a,b) (c) (d)"),
        ("(1+2*3, 10-2-3, 2*(1+1))", "(4,5,7)"),
        ("{ (k+1,k+2) for k in 0..1 }", "(1,2) (2,3)"),
        ('modes k,l,m; { (k,"k") for k in l..m }', "modes k,l,m; (k,l) (k,m)"),
        (
            "(modes,for) (in,star) star(grid: body,cyc)",
            '("modes","for") ("in","star") (grid,body) (grid,cyc)',
        ),
        ("modes modes,for,in; { (for,in) for in in 1..1 }", 'modes "modes","for","in"; (1,2)'),
        ("modes 1..3; star(2: 1..D)", "(1,2) (2,3)"),
        ("modes 1; cyc(1..D) chain(1) tree(2) grid(1) star(1)", "(1)"),
        ("(a,b,c) - (a,b) (a,b)", "(a,b,c)"),
        ("(a,b,c) - (a,b,c)", "body(2: a,b,c)"),
        ("(a,b,c) - (a,b,*)", "(a) (b,c) (a,c)"),
        ("(a,b,c) - (a,*) (a,b,c) - (b,*)", "(a) (b) (a,c)"),
        ("modes 1..4; body(3) - { (k,D,*) for k in 1..2 }", "(1,2,3) (3,4)"),
        ("chain(1..3) - body(2: 1..3)", "(1) (3)"),
        ("(a,A)", '("a","A")'),
        ("""('it''s', "a ""b"" \\", '#')""", """("it's", 'a "b" \\', "#")"""),
    ],
)
@pytest.mark.filterwarnings("ignore:.*one mode in its list")
def test_same_model(spec, spelt_out):
    assert ia.parse(spec) == ia.parse(spelt_out)


@pytest.mark.parametrize(
    ("item", "factor"),
    [
        ("(1,D)", "AE"),
        ("(D,1..2)", "ABE"),
        ("(A,D-1)", "AD"),
        ("(A,D)", "AD"),
        ("(1,B,D)", "ABD"),
        ('(1,"D")', "AD"),
        ("(3..D)", "CDE"),
        ("(C..D)", "CD"),
        ("(D..E)", "DE"),
        ("(A,4..D)", "ADE"),
        ("body(D)", "ABCDE"),
        ("body(2: A,D)", "AD"),
        ("chain(1,D)", "AE"),
        ("star(D: 1)", "AE"),
        ("star(D: A)", "AD"),
        ("star(1: D)", "AE"),
        ("{ (k,D) for k in 1..1 }", "AE"),
        ("(A,D) (A,E) - (1,D,*)", "AD"),
        ("(A,D) (A,E) - (D,*)", "AE"),
    ],
)
def test_d_is_a_number_only_among_numbers(item, factor):
    model = ia.parse(item, modes=list("ABCDE"))
    assert [f for f in model.factors if len(f) > 1] == [tuple(factor)]


@pytest.mark.parametrize(
    ("pasted", "plain"),
    [
        (
            "\ufeffmodes\xa0a,\u2009b,c\u2028(a,b,c) − (a,b) – (a,c) — (b,c)",
            "(a,b,c) - (a,b) - (a,c) - (b,c)",
        ),
        ("（色，形）　｛（ｋ，３）for k in １．．２｝＃ 注", "modes 色,形,大; (色,形) (色,大) (形,大)"),
        (
            "(“Hair\xa0colour”, ‘Driver’s age’, „Größe“, « âge »)",
            '("Hair colour", "Driver’s age", Größe, âge)',
        ),
        ('(“a”, “b", "c”)', "(a,b,c)"),
        ("(traﬃc, ho\xadur\u200b)\v(𝑎、𝑏)", "(traffic,hour) (a,b)"),
        ("(caf\xe9, a) (cafe\u0301, b)", "(café,a) (café,b)"),
    ],
)
def test_pasted_text_reads_as_its_plain_form(pasted, plain):
    expected = ia.parse(plain)
    assert ia.parse(pasted, modes=expected.modes) == expected


def test_names_match_across_spellings_that_look_alike():
    model = ia.parse('(café, “it’s”, "a–b")', modes=["cafe\u0301", "it's", "a-b"])
    assert model.factors == (("cafe\u0301", "it's", "a-b"),)


def test_scripts_with_combining_marks_need_no_quotes():
    assert ia.parse("(लिंग, อายุ, x₁, θ_2)").modes == ("लिंग", "อายุ", "x₁", "θ_2")


@pytest.mark.parametrize(
    ("spec", "arguments", "modes", "shape"),
    [
        ("modes b, a=2; (a,b)", {"modes": {"a": 2, "b": 3}}, "ba", (3, 2)),
        ("modes b, a; (a,b)", {"modes": ["a", "b"], "shape": (2, 3)}, "ba", (3, 2)),
        ("modes b, a; (a,b)", {"shape": np.array([2, 3]), "order": np.int64(2)}, "ba", (2, 3)),
        ("modes 1..2; (1,2)", {"modes": ("a", "b")}, "ab", None),
        ("modes a=2, b; (a,b)", {}, "ab", None),
        ("(1,2)", {"modes": {"1": 4, "2": 5}}, "12", (4, 5)),
        ("(2,4)", {}, "1234", None),
        ("(b,a)", {"order": 2}, "ba", None),
        ("star(c: b,a) body(2)", {}, "cba", None),
    ],
)
def test_sources_of_modes(spec, arguments, modes, shape):
    model = ia.parse(spec, **arguments)
    assert (model.modes, model.shape) == (tuple(modes), shape)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"modes": "a,,b"}, "where a name should be"),
        ({"modes": {"a", "b"}}, "takes a list"),
        ({"modes": 3}, "takes a list"),
        ({"modes": []}, "empty"),
        ({"modes": [2, 3]}, "use shape="),
        ({"modes": ["a", "a"]}, "twice"),
        ({"modes": ["a", "b\n"]}, "one line"),
        ({"modes": {"a": 2.5}}, "whole number"),
        ({"shape": 3}, "takes a list"),
        ({"shape": np.array(3)}, "takes a list"),
        ({"shape": (2, 0)}, "1 or more"),
        ({"shape": (2, True)}, "whole number"),
        ({"shape": (2, 10**5000)}, "18 digits"),
        ({"shape": range(1, 10**12)}, "1,000 modes"),
        ({"order": 0}, "1 or more"),
        ({"order": "3"}, "number of modes"),
        ({"order": 10**12}, "1,000 modes"),
        ({"order": 3, "shape": (2, 2)}, "shape= has 2 modes, but order= has 3"),
        ({"modes": {"a": 2}, "shape": (3,)}, "the sizes disagree"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_arguments(arguments, words):
    with pytest.raises(ia.SpecError, match=words):
        ia.parse("body(1)", **arguments)


@pytest.mark.parametrize("spec", [None, b"(a,b)", [("a", "b")]])
def test_a_spec_is_text(spec):
    with pytest.raises(ia.SpecError, match="a spec is text"):
        ia.parse(spec)


@pytest.mark.parametrize("as_model", [False, True])
@pytest.mark.parametrize(
    ("spec", "names", "expected"),
    [
        ("modes c, a; (a,c)", ("a", "b", "c"), "modes c=4, a=2; (a,c)"),
        ("modes c, b, a; (a,c)", None, "modes c=2, b=3, a=4; (a,c)"),
        ("modes 1..3; (1,D)", ("a", "b", "c"), "modes a=2, b=3, c=4; (a,c)"),
        ("(1,3)", None, "modes 1=2, 2=3, 3=4; (1,3)"),
    ],
)
def test_binding_to_data(spec, names, expected, as_model):
    assert parse_for_data(ia.parse(spec) if as_model else spec, names, (2, 3, 4)) == ia.parse(expected)


@pytest.mark.parametrize("as_model", [False, True])
@pytest.mark.parametrize(
    ("spec", "names", "words"),
    [
        ("(a,b) (c,b)", None, "name the axes"),
        ("modes a, b; (a,b)", None, "has 2 modes, but the data has 3"),
        ("modes a=3, b=3; (a,b)", ("a", "b", "c"), "the sizes disagree"),
        ("modes hair, b; (hair,b)", ("Hair", "b", "c"), 'did you mean "Hair"'),
    ],
)
def test_disagreeing_with_data(spec, names, words, as_model):
    with pytest.raises(ia.SpecError, match=words):
        parse_for_data(ia.parse(spec) if as_model else spec, names, (2, 3, 4))


def test_names_that_a_reader_can_use():
    assert declared_modes("modes b, x1..x2; body(2)") == ("b", "x1", "x2")
    assert declared_modes("(a,b)") is declared_modes("modes 1..3; body(2)") is None
    assert mentioned_names("star(h: a..c) { (k,z) for k in 1..D } (1,D)") == ("h", "a", "c", "z")


def test_modes_may_be_one_text_with_commas_as_for_a_fit():
    assert ia.parse("body(2)", modes="day, hour,lane") == ia.parse("modes day, hour, lane; body(2)")
    assert ia.draw("(1,2)", modes="a,b").to_bytes("json") == ia.draw("(1,2)", modes=["a", "b"]).to_bytes(
        "json"
    )
