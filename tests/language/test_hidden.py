"""What the hidden line, the generators that go with it, and formulas mean."""

import pickle

import networkx as nx
import numpy as np
import pytest
from random_formulas import random_formula
from random_models import random_hidden_model, random_model

import interactome as ia
from interactome.language import declared_modes, mentioned_names, parse_for_data
from interactome.model.naming import tensor_names
from interactome.model.text import formula_text


@pytest.mark.parametrize(
    "spec",
    [
        "modes i,j,k; cp(5)",
        "modes i,j,k; hidden r=5; star(r)",
        "hidden r=5\nmodes i,j,k\n{ (r,n) for n in 1..D }",
        "hidden r=5; (i,r) (j,r) (k,r)",
        "hidden r=5; P[i,j,k] = A[i,r] B[j,r] C[k,r]",
        "hidden r=5; P[i,j,k]≈A[r,i]*B[j,r]\n  * C[k,r] w[r]  # weights",
        "hidden r=5; ir,jr,kr->ijk",
        "hidden r=5; ri, rj, rk → ijk;",
        "cp(2+3: i,j,k)",
    ],
)
def test_ways_to_write_cp(spec):
    model = ia.parse(spec)
    assert (model.modes, model.hidden) == (("i", "j", "k"), {"r": 5})
    assert model.terms == (("i",), ("j",), ("k",), ("r",), ("i", "r"), ("j", "r"), ("k", "r"))


@pytest.mark.parametrize(
    ("spec", "spelt_out"),
    [
        ("tucker(2,3,4)", "hidden r1=2, r2=3, r3=4; (a,r1) (b,r2) (c,r3) (r1,r2,r3)"),
        ("tucker()", "hidden r1..r3; zip(1..D: r1..r3) (r1..r3)"),
        ("tt(2,3)", "hidden r1=2, r2=3; (a,r1) (r1,b,r2) (r2,c)"),
        ("tt(D: c,a)", "hidden r=3; (c,r) (r,a)"),
        ("tr(2,3,4)", "hidden r1=2, r2=3, r3=4; (r3,a,r1) (r1,b,r2) (r2,c,r3)"),
        ("tr(2: a,b)", "hidden r1..r2=2; (a,r1,r2) (b,r1,r2)"),
        ("cp(: a,b) (b,c)", "hidden r; (a,r) (b,r) (b,c)"),
        ("cp(2) cp(2)", "hidden r=2, r1=2; star(r) star(r1)"),
        ("hidden r, r2; (r,r2) tt(2)", "hidden r, r2, r1=2, r3=2; (r,r2) (a,r1) (r1,b,r3) (r3,c)"),
        ("{ cp(k: k,k+1) for k in 1..2 }", "hidden r=1, r1=2; chain(a,r,b,r1,c)"),
        ("tucker(2) - (r1,r2,*)", "hidden r1..r3=2; zip(1..3: r1..r3) (r1,r3) (r2,r3)"),
        ("hidden h; body(2) (c,h)", "hidden h; (a,b) (a,c) (b,c) (c,h)"),
        ("hidden h; (1,D) (D-1,h)", "hidden h; (a,c) (b,h)"),
        ("hidden g, h; cross(g,h: a..c) - zip(g,h: a,b)", "hidden g, h; (g,b) (g,c) (h,a) (h,c)"),
        ("cross(a,b: b,c)", "body(2)"),
        ("{ zip(1..k: k+1..2*k) for k in 1..1 } { cross(1..k: k+1..D) for k in 1..2 }", "body(2)"),
    ],
)
def test_generators(spec, spelt_out):
    assert ia.parse(spec, modes=["a", "b", "c"]) == ia.parse(spelt_out, modes=["a", "b", "c"])


@pytest.mark.parametrize(
    "spec",
    [
        "modes 1..4; tr(2,3,4,5)",
        "modes a, b, c; tucker()",
        "modes x1..x4; hidden z1..z4=3; chain(z1..z4) zip(z1..z4: x1..x4)",
        "modes 1..6; hidden z1..z6; grid(3: z1..z6) zip(z1..z6: 1..6)",
        "modes v1..v4=2; hidden g=2, h=3; cross(g, h: v1..v4)",
        "modes i=2, j=3; hidden r=4; M[i,j] = U[i,r] s[r] V[j,r]",
        "ij,jk->ik",
    ],
)
def test_the_text_of_a_model_is_short(spec):
    assert str(ia.parse(spec)) == spec


def test_no_name_is_reserved():
    assert ia.parse("(hidden,cp)").factors == (("hidden", "cp"),)
    assert ia.parse("modes hidden, zip; hidden modes; zip(hidden: modes)").hidden == {"modes": None}
    assert ia.parse("hidden[modes] = modes[modes,hidden]").tensors == (("modes", ("modes", "hidden")),)
    assert ia.parse("modes2[i] = A[i]").modes == ("i",)
    assert ia.parse("cp(2)", modes=["r", "r1", "b"]).hidden == {"r2": 2}


def test_hidden_modes_have_no_position_and_come_last():
    model = ia.parse("hidden z, y; (y,z,3) (1,z)")
    assert (model.modes, model.factors) == (("1", "2", "3"), (("2",), ("1", "z"), ("3", "z", "y")))
    assert ia.parse("tt(2) (r1,r3)", shape=(2, 2, 2, 2)).factors[2] == ("r1", "r3")


def test_counts_and_refusals():
    cp = ia.parse("cp(5)", shape=(3, 4, 6))
    assert cp.n_params == 5 * (3 + 4 + 6 - 2) and not cp.is_decomposable
    with pytest.raises(ia.SpecError, match='no B: summed over "r"'):
        cp.basis()
    with pytest.raises(ia.SpecError, match='hidden mode "r" has no size'):
        _ = ia.parse("cp()", shape=(3, 4)).n_params
    with pytest.raises(TypeError):
        cp.hidden["r"] = 2
    assert cp != ia.parse("cp(4)", shape=(3, 4, 6))


def test_the_written_tensors_count_for_equality():
    specs = [
        "P[i,j] = A[i,j]",
        "P[i,j] = B[i,j]",
        "P[i,j] = A[j,i]",
        "P[i,j] = A[i,j] v[i]",
        "ij->ij",
        "(i,j)",
    ]
    assert len({ia.parse(spec) for spec in specs}) == len(specs)
    assert ia.parse("ij,j->i").tensors == ((None, ("i", "j")), (None, ("j",)))


@pytest.mark.parametrize(
    ("spec", "arguments", "modes", "shape", "tensor"),
    [
        ("P[x1..x3=2] = A[x3,r,x1..x2]", {}, ("x1", "x2", "x3"), (2, 2, 2), ("x3", "r", "x1", "x2")),
        ("P[x1,x3] = A[x1..x3]", {}, ("x1", "x3"), None, ("x1", "x2", "x3")),
        ("P[1..D] = A[D,1..D-1]", {"shape": (2, 3)}, ("1", "2"), (2, 3), ("2", "1")),
        ("P[1,2] = A[2,1]", {"modes": ["a", "b"]}, ("a", "b"), None, ("b", "a")),
        ("modes a,b,c; P[a..c] = A[c,a..b]", {}, ("a", "b", "c"), None, ("c", "a", "b")),
        ("modes i=2, j=3; ij->ji", {}, ("j", "i"), (3, 2), ("i", "j")),
        ('"my P"["a b"] = "T 1"["a b",\n"c d"]', {"shape": [4]}, ("a b",), (4,), ("a b", "c d")),
        ("Z[] = A[i,j] B[j,i]", {}, (), (), ("i", "j")),
    ],
)
def test_the_left_side_is_a_modes_line(spec, arguments, modes, shape, tensor):
    model = ia.parse(spec, **arguments)
    assert (model.modes, model.shape, model.tensors[0][1]) == (modes, shape, tensor)
    assert ia.parse(str(model)) == model


def test_random_formulas_say_what_was_written():
    for seed in range(200):
        formula = random_formula(np.random.default_rng(seed), sized=seed % 2, fittable=False)
        model = ia.parse(formula.text)
        assert (model.modes, tuple(model.hidden), model.tensors) == (*formula[1:3], formula.tensors)
        written = {frozenset(modes) for _, modes in formula.tensors}
        assert set(map(frozenset, model.factors)) == {a for a in written if not any(a < b for b in written)}


def hidden_models():
    for seed in range(150):
        rng = np.random.default_rng(seed)
        yield ia.parse(random_formula(rng, sized=seed % 2, fittable=False).text)
        yield random_hidden_model(rng)
    for generator in "cp(2)", "tucker()", "tt(2,3,4)", "tr(2)", "cp(2: 1,2) (3,4)":
        yield ia.parse(generator, order=4)
    yield from map(ia.parse, ["ij,ji->", "hidden b=2, a; ia,ab->i", 'hidden D, "7"; (1,"D") (2,"7","D")'])


def test_text_graph_graphml_and_pickle_give_the_model_back():
    for model in hidden_models():
        assert (
            ia.parse(str(model)) == ia.from_graph(model.graph) == pickle.loads(pickle.dumps(model)) == model
        )
        assert ia.from_graph(nx.parse_graphml(ia.export(model, "graphml"))) == model


def test_the_printed_formula_parses_back_to_the_same_terms_and_names():
    plain = [random_model(np.random.default_rng(seed), hierarchical=True) for seed in range(100)]
    plain += [
        ia.parse("cyc(1..D)", modes=names) for names in (["a b", "D", "色"], [f"x{n}" for n in range(20)])
    ]
    for model in [*hidden_models(), *plain, ia.parse("tr(2)", order=30)]:
        again = ia.parse(formula_text(model))
        assert (again.modes, again.terms) == (model.modes, model.terms)
        assert sorted(tensor_names(again)) == sorted(tensor_names(model))


@pytest.mark.parametrize("as_model", [False, True])
def test_binding_to_data(as_model):
    def bound(spec, modes, shape):
        return parse_for_data(ia.parse(spec) if as_model else spec, modes, shape)

    formula = "hidden r=2; P[b,a] = A[r,a] B[b,r]"
    sized = "hidden r=2; P[b=4,a=3] = A[r,a] B[b,r]"
    assert bound(formula, ("a", "r", "b"), (3, 9, 4)) == bound(formula, None, (4, 3)) == ia.parse(sized)
    assert bound("modes 1..2; cp(2)", ("a", "b"), (3, 4)) == ia.parse("modes a=3, b=4; cp(2)")
    for spec, modes, words in [
        ("hidden r; (a,r) (b,r)", None, "no names"),
        ("hidden r; (1,r) (2,r)", ("a", "r"), "also a visible mode in the data"),
        ("Z[] = A[a,b]", ("a", "b"), "no visible mode"),
        (sized, ("a", "b"), "sizes disagree"),
    ]:
        with pytest.raises(ia.SpecError, match=words):
            bound(spec, modes, (5, 4))


def test_a_table_is_asked_for_the_visible_modes_only():
    assert declared_modes("P[b,a] = A[r,a] B[b,r]") == mentioned_names("P[b,a] = A[r,a] B[b,r]") == ("b", "a")
    assert mentioned_names("hidden r; (a,r) cp(2: b,c)") == ("a", "b", "c")


def test_a_formula_with_no_hidden_mode_is_fitted_as_its_terms():
    data = np.random.default_rng(0).random((2, 3, 4))
    fit = ia.fit(data, "P[c,a,b] = f[b,a] g[b,c] h[b]", modes=["a", "b", "c"])
    np.testing.assert_allclose(
        fit.to_dense(), np.einsum("ab,bc,b->abc", data.sum(2), data.sum(0), 1 / data.sum((0, 2)))
    )


@pytest.mark.parametrize(
    ("spec", "words"),
    [("Z[] = A[i,j]", "no visible mode"), ("P[i,j] = A[i,j,j]", "stands twice"), ("cp()", '"r" has no size')],
)
def test_what_cannot_be_fitted_says_why(spec, words):
    with pytest.raises(ia.SpecError, match=words):
        ia.fit(np.ones((2, 2)), spec)


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("cyc(4)", "cyc(1..4)"),
        ("chain(5)", "chain(1..5)"),
        ("tree(2: 8)", "tree(2: 1..8)"),
        ("cyc(a)", "1..D"),
    ],
)
def test_a_list_of_one_mode_warns(spec, advice):
    with pytest.warns(ia.InteractomeWarning) as caught:
        assert max(map(len, ia.parse(spec).factors)) == 1
    assert len(caught) == 1 and advice in str(caught[0].message)
