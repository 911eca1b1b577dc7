"""Mistakes: where the carets go and what the message says."""

import pickle

import pytest

import interactome as ia


def error_of(spec, **arguments):
    with pytest.raises(ia.SpecError) as raised:
        ia.parse(spec, **arguments)
    return raised.value


def test_the_whole_message():
    error = error_of("modes day, hour, minute, lane\n(day,huor) (lane,hour)")
    assert str(error) == (
        'unknown mode "huor" (line 2, column 6)\n'
        "  (day,huor) (lane,hour)\n"
        "       ^^^^\n"
        'did you mean "hour"? The modes are day, hour, minute, lane.'
    )
    assert pickle.loads(pickle.dumps(error.__context__)).span == (35, 39)
    copy = pickle.loads(pickle.dumps(error))
    assert (str(copy), copy.line, copy.column, copy.start, copy.end) == (str(error), 2, 6, 35, 39)


@pytest.mark.parametrize(
    ("spec", "cause", "words"),
    [
        ("(Hair colour, Eye)", "Hair colour", '"Hair colour"'),
        ("(Sepal.Length, x)", "Sepal.Length", '"Sepal.Length"'),
        ("(driver's, b)", "driver's", '"driver\'s"'),
        ("(COVID-19, b)", "COVID-19", '"COVID-19"'),
        ("modes day-of-week, b; body(2)", "day-of-week", '"day-of-week"'),
        ("(a→b)", "a→b", "quotes"),
        ('("a, b)', '"', "never closed"),
        ('("", a)', '""', "empty"),
        ("(a:b)", "a:b", "write a,b"),
        ("(a*b)", "a", "write a,b"),
        ("1:D", "1:D", "write 1..D"),
        ("body(2: 1:D)", "1:D", "write 1..D"),
        ("cyc(1…4)", "1…4", "write 1..4"),
        ("cyc(1–4)", "1–4", "write 1..4"),
        ("Freq ~ a*b + c:d", "Freq ~ a*b + c:d", "write (a,b) (c,d)."),
        ("(a+b+c)^2 - a:b", "(a+b+c)^2 - a:b", "write body(2: a,b,c) - (a,b)."),
        ("~ .^2", "~ .^2", "write body(2)."),
        ("[Hair Eye] [Sex]", "[Hair Eye] [Sex]", "write (Hair,Eye) (Sex)."),
        ("modes A,B,C; (AB,BC)", "AB", "write (A,B)"),
        ("{a,b}", "{a,b}", "write (a,b)"),
        ("(a,b) - a, b", "a, b", "write (a, b)"),
        ("ring(a,b,c)", "ring", '"cyc"'),
        ("cyc", "cyc", "cyc(1..D)"),
        ("cyc()", "cyc()", "cyc(1..D)"),
        ("star(a,b,c)", "a,b,c", "star(h: a,b,c)"),
        ("body(0: a,b)", "0", "body(1)"),
        ("tree(1: a,b)", "1", "at least 2"),
        ("grid(4: 1..6)", "4", "write grid(3)"),
        ("chain(a,b,a)", "a", "twice"),
        ("(1..3, 2)", "2", "twice"),
        ("(a,b) (a,1)", "1", '"a" is in this term twice'),
        ("(a,b) (1,3)", "3", "only 2 modes"),
        ("modes a,b,c; (c..a)", "c..a", "write a..c"),
        ("chain(x3..x1)", "x3..x1", "write x1..x3"),
        ("cyc(a..z)", "a", "list the modes in order"),
        ("modes 1..4; star(D)", "D", "write 4"),
        ("modes 1..4; (a,b)", "a", "no names"),
        ("(-1,2)", "-1", "write D"),
        ("(1.5,2)", "1.5", "whole numbers"),
        ("()", "()", "empty"),
        ("(a,,b)", ",", "missing"),
        ("((a,b),(b,c))", "(", "do not nest"),
        ("(a,b))", ")", "closes nothing"),
        ("(a,b]", "]", "write )"),
        ("(a,b) -", "-", "- (a,b)"),
        ("(a,b) // remark", "/", "#"),
        ("(a,b) & (c)", "&", "side by side"),
        ("(a,b)\x1b[0m", "\x1b", "U+001B"),
        ("ring.ia", "ring.ia", "name of a file"),
        ("(a,b) - body(1)", "body(1)", "one-body terms always stay"),
        ("(a,b) (c) - (c,*)", "(c,*)", "removes nothing"),
        ("(a,b) - (a,b) - (a,b)", "(a,b)", "not there to remove"),
        ("(a,b) - cyc(a,*)", "*", "removal only"),
        ("(k,k+1)", "k", "needs its loop"),
        ("(k,k+1) for k in 1..3", "for", "braces"),
        ("{ (k,2k) for k in 1..3 }", "2k", "write 2*k"),
        ("{ (k,k+1) for k in 1..3", "{", "unclosed"),
        ("{ (k,k+1) }", "}", "for k in"),
        ("{ (1,2) - (1,2) for k in 1..3 }", "-", "before the braces"),
        ("{ (i,j) for i in 1..2 for j in 3..4 }", "for", "nest the braces"),
        ("{ (D,9) for D in 1..2 }", "D", "loop variable"),
        ("{ (k,3) for k in 1..4 }", "3", "twice when k = 3"),
        ("{ (k-1,k) for k in 1..4 }", "k-1", "position 0 when k = 1"),
        ("modes 1..4; { (k,k+1) for k in 1..D }", "k+1", "position 5 when k = 4"),
        ("modes 1..3; { { (i,j) for j in i+1..D } for i in 1..D }", "i+1..D", "when i = 3"),
        ("modes a b; (a,b)", "a b", "write a, b"),
        ("modes a=3 b=4; (a,b)", "b", "comma"),
        ("modes a:3; (a)", "a:3", "a=3"),
        ("modes a=0; (a)", "0", "1 or more"),
        ("modes a, a; (a)", "a", "twice"),
        ("modes a, b (a,b)", "(", "not ended"),
        ("modes a, b,\n(a,b)", ",", "remove the comma"),
        ("modes a, b", "modes a, b", "body(1)"),
        ("modes 4; body(2)", "4", "modes 1..4"),
        ("modes a, 2; body(2)", "2", "mixes"),
        ("modes a..d; body(2)", "a..d", "x1..x9"),
        ("Modes a, b; (a,b)", "Modes", '"modes"'),
        ("(a,b); modes a, b", "modes", "comes first"),
        ("hidden 3; (a,b)", "3", "hidden r=5"),
        ("hidden r,r; (a,r)", "r", "in the hidden line twice"),
        ("hidden r=3 (a,r)", "(", "hidden line has not ended"),
        ("hidden r=3 P[i] = A[i,r]", "P", "hidden line has not ended"),
        ("hiden r; (a,r)", "hiden", '"hidden"'),
        ("(a,r); hidden r", "hidden", "before the items"),
        ("hidden r; (r)", "hidden r", "every mode is hidden"),
        ("modes a,b; hidden r; body(2)", "r", "nothing uses"),
        ("modes a,b; hidden b; (a,b)", "b", "also a visible mode"),
        ("modes a,b; hidden r; (a..r)", "r", "no position"),
        ("modes a,b; hidden r; (a,3)", "3", "no position"),
        ("modes a,b; hidden rank; (a,rnak)", "rnak", 'did you mean "rank"'),
        ("hidden r; (a,b,r) - (b,r)", "(b,r)", "write - (b,r,*)"),
        ("cp(5)", "cp(5)", "how many"),
        ("cp(a,b)", "a", "cp(5: a,b,c)"),
        ("cp(2,3: a,b)", "2,3", "one rank"),
        ("cp(0: a,b)", "0", "at least 1"),
        ("tt(1,2,1: a,b)", "1,2,1", "leave out the 1 at each end"),
        ("tr(1..4)", "1..4", "use cyc"),
        ("tr(2: a)", "tr(2: a)", "2 modes"),
        ("(a,b) - cp(2)", "cp(2)", "cannot be removed"),
        ("parafac(2)", "parafac", '"cp"'),
        ("zip(a,b)", "zip(a,b)", "colon"),
        ("zip(a,b: c)", "zip(a,b: c)", "2 modes and 1"),
        ("zip(a,b: a,c)", "zip(a,b: a,c)", "with itself"),
        ("{ zip(1..k: 5,6) for k in 2..3 }", "zip(1..k: 5,6)", "when k = 3"),
        ("{ cross(1,k: 5,6) for k in 1..2 }", "k", "twice when k = 1"),
        ("P[day,hour] = A[day,huor]", "hour", '"huor" a misspelling'),
        ("P[i,j] = A[ij]", "i", "write commas"),
        ("P[i,i] = A[i]", "i", "left side twice"),
        ("modes i=2, r=3; P[i] = A[i,r]", "r", "hidden line"),
        ("P[i] = A[i,a..c]", "a", "no position"),
        ("P[i] = A[i] c[]", "c[]", "no mode"),
        ("P[i] = A[i] + B[i]", "+", "one product"),
        ("P[i] = A[i]·B[i]", "·", "white space or *"),
        ("P[i] = Σ_r A[i,r]", "Σ_r", "is summed over"),
        ("P[i] = 2 A[i]", "2", "no numbers"),
        ("P[i] = A(i)", "A", "square brackets"),
        ("P(i) = A(i)", "A", "square brackets"),
        ("M(i) = A(i)", "M(i)", "square brackets"),
        ("P_ij = A_ir B_jr", "P_ij", "square brackets"),
        ("A[i,r] B[j,r]", "A[i,r]", "no left side"),
        ("P[i] =", "=", "missing"),
        ("P[i] = A[i,r B[r]", "[", "unclosed"),
        ("P[i j] = A[i,j]", "i j", "write i,j"),
        ("P[i] = A[i,r=3]", "r=3", "hidden r=5"),
        ("P[i] = A[i,*]", "*", "1..D"),
        ("P[i] = A^T[i]", "A^T", "quotes"),
        ("P[i] = A'[i]", "A'", 'quotes: "A\'".'),
        ("W[i,i'] = A[i,i']", "i'", 'quotes: "i\'".'),
        ("hidden r''; (a,r'')", "r''", "a prime"),
        ("(a',b')", "a'", "a prime"),
        ("p[a,b] ∝ f[a,b]", "∝", "= or ≈"),
        ("latent r; (a,r)", "latent", 'did you mean "hidden"'),
        ("ij,jk", "ij,jk", "needs ->"),
        ("P[i] = A[i] (i,j)", "(", "either items or one formula"),
        ("(i,j) P[i] = A[i]", "P", "either items or one formula"),
        ("P[i] = A[i]; Q[i] = B[i]", "Q", "one formula"),
        ("ij,jk->il", "l", "in no tensor"),
        ("i->ii", "i", "twice"),
        ("..ij->i", "..", "one letter for each mode"),
        ("i1,i2->i", "1", "write a formula"),
        ('"ij->i"', "->", "no quotes"),
        ("a->b->c", "->", "chain(a,b,c)"),
        ("a -> b -> c", "->", "write (b|a) (c|b)."),
        ("a -> c <- b; c -> d", "->", "write (c|a,b) (d|c)."),
        ("rain -> wet", "w", "write (wet|rain)."),
        ("[a][b|a][c|a:b]", "[a][b|a][c|a:b]", "write (a) (b|a) (c|a,b)."),
        ("b|a", "b|a", "write (b|a)."),
        ("(a,b|c)", "a,b", "write (a|c) (b|a,c)."),
        ("p(a,b) p(c|a)", "a,b", "write p(a) p(b|a)."),
        ("(c|a) (a,b)", "(a,b)", "write (a) (b|a)."),
        ("p[a,b] = f[a,b] g[b|a]", "f[a,b]", "needs a bar too"),
        ("(a|b) (a|c)", "(a|c)", "(a|b,c)"),
        ("{ (y|x{k}) for k in 1..2 }", "(y|x{k})", "two terms when k = 2"),
        ("(d|c) (a|b) (b|c) (c|a)", "(c|a)", "cycle: c → b → a → c"),
        ("(a|a)", "(a|a)", "Take a out of the parents of a"),
        ("(a|b,b)", "b", "twice"),
        ("(b|a) - (a,b)", "(a,b)", "leave that parent out"),
        ("(b|a) chain(a,b,c)", "chain(a,b,c)", "no direction"),
        ("(a|)", "|", "no parent"),
        ("(|a)", "|", "missing before"),
        ("(a|b|c)", "|", "commas between the parents"),
        ("p(a|b) = p(a) p(b)", "|", "joint distribution"),
        ("p(a,b) = p(a) p(b|a", "(", "unclosed"),
        ("p(a) = sum_z p(z) p(a|z)", "sum_z", "is summed over"),
        ("(x{k},y)", "k", "no loop variable"),
        ("(x {k},y)", "{", "no space"),
        ("{ (x{k/2},y) for k in 1..3 }", "/", "one number"),
        ("{ (x{k-2},y) for k in 1..3 }", "k-2", "-1 when k = 1"),
        ("modes x1..x3; { (x{k},x{k+1}) for k in 1..D }", "x{k+1}", '"x4" when k = 3'),
        ("modes x{1..3}; body(2)", "{", "x1..x9"),
        ("P[1..3] = { A{k}[k+1,r] for k in 1..3 }", "k+1", "when k = 3"),
        ("P[x1..x3] = { (x{k},r) for k in 1..3 }", "(", "lists tensors"),
        ("P[x1..x3] = { A{k}[x{k},r] }", "}", "hold tensors, then for"),
        ("P[x1..x3] = { A{k}[x{k} r] for k in 1..3 }", "x{k} r", "commas"),
        ("bonds(2)", ")", "bonds(2: grid(3))"),
        ("bonds(2: (a,b,c))", "(a,b,c)", "joins two modes"),
        ("bonds(2: (a,,b))", ",", "missing"),
        ("bonds(0: (a,b))", "0", "at least 1"),
        ("bonds(2: cp(2: a,b))", "cp(2: a,b)", "side by side"),
        ("(a,b) - bonds(2: (a,b))", "bonds(2: (a,b))", "cannot be removed"),
        ("ht(2,3: a,b,c)", "2,3", "4 ranks"),
        ("ba,ac", "ba,ac", "ba,ac->bc"),
        ("...ij,...jk", "...ij,...jk", "...ij,...jk->...ik"),
        ("(a b) c -> a b c", "(", "no brackets"),
    ],
)
def test_cause_and_advice(spec, cause, words):
    error = error_of(spec)
    assert spec[error.start : error.end] == cause
    assert words in str(error)


@pytest.mark.parametrize(
    ("spec", "line", "carets"),
    [
        ("(色,形,形)", "(色,形,形)", "       ^^"),
        ("(e\u0301,\tb,b)", "(e\u0301, b,b)", "      ^"),
        ("\ufeff（ﬁt，“x y”，“x y”）", "（ﬁt，“x y”，“x y”）", "             ^^^^^"),
        ("(a,b)\r\n\r(c,c)\n(d)", "(c,c)", "   ^"),
    ],
)
def test_carets_line_up(spec, line, carets):
    assert str(error_of(spec)).split("\n")[1:3] == [f"  {line}", f"  {carets}"]


def test_places_refer_to_the_text_as_pasted():
    spec = '\ufeff(traﬃc,\u200b b)\r\n(“a"”, c)'.replace('"', "'") + " (c,ﬁ,ﬁ)"
    error = error_of(spec)
    assert (error.line, error.column, error.start, error.end) == (2, 16, len(spec) - 2, len(spec) - 1)


def test_a_long_line_is_shown_around_the_cause():
    _, line, carets, _ = str(error_of("(a,b) " * 500 + "(c,zz,zz) " + "(a,b) " * 500)).split("\n")
    assert len(line) < 100
    assert line[carets.index("^") :].startswith("zz) (a,b)")


def test_a_mistake_with_no_place():
    error = error_of("# nothing", order=2)
    assert (error.line, error.column, error.start, error.end) == (None, None, None, None)


def test_a_position_among_names_may_have_been_meant_as_a_name():
    with pytest.raises(ia.SpecError, match='write "2020" in quotes'):
        ia.parse("(2020,region)")
