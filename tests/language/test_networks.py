"""Short ways to write a network: numbered names, loops of tensors, bonds, ht, traces and einops' names."""

import io
import re

import networkx as nx
import numpy as np
import pytest

import interactome as ia
from interactome.language import mentioned_names
from interactome.model import check_fittable
from interactome.model.families import family
from interactome.model.text import formula_text


@pytest.mark.parametrize(
    ("short", "written_out"),
    [
        ("{ (z{k},x{k}) for k in 1..3 }", "(z1,x1) (z2,x2) (z3,x3)"),
        (
            "{ { (s{i}_{j}, s{i}_{j+1}) for j in 1..2 } (t{2*i}b,u) for i in 1..2 }",
            "(s1_1,s1_2) (s1_2,s1_3) (t2b,u) (s2_1,s2_2) (s2_2,s2_3) (t4b,u)",
        ),
        ("{ { (x{i},y{j}) for j in i..2 } for i in 1..2 }", "(x1,y1) (x1,y2) (x2,y2)"),
        ("{ star(h{k}: a,x{k}) for k in 0..1 }", "(h0,a) (h0,x0) (h1,a) (h1,x1)"),
        ("{ (y{k},x{k}..x{k+1}) for k in 1..2 }", "(y1,x1,x2) (y2,x2,x3)"),
        ("{ (x{k}|x1..x{k-1}) for k in 2..3 }", "(x2|x1) (x3|x1,x2)"),
        ("modes x3,x1,x2; body(2) - { (x{k},x{D}) for k in 1..2 }", "modes x3,x1,x2; (x1,x2)"),
        ("hidden z1,z2; { (k,z{k}) for k in 1..2 }", "hidden z1,z2; (1,z1) (2,z2)"),
        (
            "H[i1..i4] = W1[i1,a1] { W{k}[a{k-1},i{k},a{k}] for k in 2..D-1 } W4[a3,i4]",
            "H[i1..i4] = W1[i1,a1] W2[a1,i2,a2] W3[a2,i3,a3] W4[a3,i4]",
        ),
        ("P[1..2] = { A[k,r] * s{k}[r] for k in 1..2 }", "P[1..2] = A[1,r] s1[r] A[2,r] s2[r]"),
        ("P[i] = A[i] for[i]", 'P[i] = A[i] "for"[i]'),
        ("modes 1..5; bonds(3: cyc(1..D))", "modes 1..5; tr(3)"),
        ("modes 1..5; bonds(: chain(1..D))", "modes 1..5; tt()"),
        ("bonds(2: (a,b) (b,a) { (b,x{k}) for k in 1..1 })", "tt(2: a,b,x1)"),
        ("{ bonds(k: (k,k+1)) for k in 1..2 }", "hidden r=1, r1=2; (1,r) (2,r) (2,r1) (3,r1)"),
        ("ht(2: a,b,c)", "hidden r1..r4=2; (a,r1) (b,r2) (c,r3) (r1,r2,r4) (r3,r4)"),
        ("b i, i j -> b j", "bi,ij->bj"),
        ("modes->m", "m o d e s -> m"),
        ("… i j, j → … i", "...ij,j->...i"),
    ],
)
def test_a_short_spec_is_the_one_written_out(short, written_out):
    model = ia.parse(short)
    assert model == ia.parse(written_out) == ia.parse(str(model))


def test_random_loops_are_their_unrolled_text():
    rng = np.random.default_rng(0)

    def items(variables):
        """A list of (text, function from the variables' values to the unrolled text)."""
        parts = []
        for _ in range(rng.integers(1, 3)):
            if len(variables) < 3 and (not variables or rng.random() < 0.4):
                name, low = "ijk"[len(variables)], rng.choice(["1", *variables])
                inner, unroll = items([*variables, name])
                parts.append((f"{{ {inner} for {name} in {low}..3 }}", (name, low, unroll)))
            else:
                a, b, c = rng.choice(variables, 3)
                parts.append((f"T{{{a}}}[x{{{b}+1}},y{{{a}}}_{{2*{c}}}]", None))

        def unrolled(values):
            texts = []
            for text, loop in parts:
                if loop:
                    texts += [loop[2](values | {loop[0]: k}) for k in range(values.get(loop[1], 1), 4)]
                else:
                    texts.append(re.sub(r"\{(.*?)\}", lambda number: str(eval(number[1], {}, values)), text))
            return " ".join(texts)

        return " ".join(text for text, _ in parts), unrolled

    def as_terms(tensors):
        return re.sub(r"T(?:\{.\}|\d)\[(.*?)\]", r"(\1)", tensors)

    for _ in range(40):
        looped, unrolled = items([])
        assert ia.parse(f"Z[] = {looped}") == ia.parse(f"Z[] = {unrolled({})}")
        assert ia.parse(as_terms(looped)) == ia.parse(as_terms(unrolled({})))


def test_numbered_names_tell_a_table_its_columns():
    assert mentioned_names("hidden z1,z2; { (z{k},q{k}) for k in 1..2 }") == ("q1", "q2")
    assert mentioned_names("(a,b) { (q{k},a) for k in 1..D-2 }") == ("a", "b")


def test_bonds_are_the_edges_of_any_graph():
    for seed in range(20):
        graph = nx.gnm_random_graph(7, 9, seed=seed)
        model = ia.parse(f"bonds(2: {' '.join(f'({a + 1},{b + 1})' for a, b in graph.edges)})", order=7)
        assert [factor[0] for factor in sorted(model.factor_axes)] == list(range(7))
        ends = [{f[0] for f in model.factor_axes if bond in f} for bond in model.hidden_axes]
        assert ends == list(map(set, graph.edges)) and set(model.hidden.values()) == {2}
    assert ia.coarse_grain(ia.tensor_network("modes 1..9; bonds(2: grid(3))")).kind == "grid"


@pytest.mark.parametrize("count", [3, 4, 7, 8])
def test_ht_is_a_balanced_tree_under_a_matrix(count):
    model = ia.parse("ht(3)", order=count)
    graph = ia.tensor_network(model).graph
    (root,) = (
        node for node, modes in graph.nodes(data="modes") if modes and len(modes) == 2 and modes[0][0] == "r"
    )
    depths = {nx.shortest_path_length(graph, root, mode) - 1 for mode in model.modes}
    assert nx.is_tree(graph) and max(dict(graph.degree).values()) == 3
    assert depths == {np.floor(np.log2(count)), np.ceil(np.log2(count))}
    assert (family(model), str(model)) == ("hierarchical tucker", f"modes 1..{count}; ht(3)")


def test_the_tensors_of_ht_have_their_usual_names():
    formula = "P[a,b,c] ≈ U1[a,r1] U2[b,r2] U3[c,r3] B1[r1,r2,r4] B2[r3,r4]"
    assert formula_text(ia.parse("ht(2: a,b,c)")) == formula


@pytest.mark.parametrize(("word", "kind"), [("mps(4)", "train"), ("MPO(4)", "operator"), ("peps", "grid")])
def test_the_hint_for_a_named_network_works(word, kind):
    with pytest.raises(ia.SpecError, match="no generator") as raised:
        ia.parse(word)
    assert family(ia.parse(str(raised.value).split(", write ")[1].rstrip("."))) == kind


@pytest.mark.parametrize(
    ("spec", "subscripts"),
    [
        ("t[] = A[i,i]", "ii->"),
        ("d[i] = A[i,i]", "ii->i"),
        ("R[a,b] = ρ[a,k,b,k] v[k]", "akbk,k->ab"),
        ("iji,j->j", "iji,j->j"),
        ("batch i i, i j -> batch j", "aii,ij->aj"),
        ("...ii->...", "aii->a"),
    ],
)
def test_a_trace_goes_everywhere_but_into_a_fit(run, spec, subscripts):
    model = ia.parse(spec)
    assert str(model) == spec and ia.export(model, "einsum") == subscripts
    read = nx.read_graphml(io.BytesIO(ia.export(model, "graphml").encode()))
    assert ia.from_graph(model.graph) == ia.from_graph(read) == model
    assert "stands twice in" in run("explain", spec).out
    assert ia.coarse_grain(ia.tensor_network(model)).modes == model.modes
    with pytest.raises(ia.SpecError, match="stands twice" if model.modes else "one number"):
        check_fittable(model)


def test_a_trace_is_a_wire_from_a_tensor_to_itself():
    assert list(ia.tensor_network("t[] = A[i,i]").graph.edges) == [(("tensor", 0), ("tensor", 0))]


def test_einops_names_and_the_ellipsis_are_modes():
    model = ia.parse("batch i, i j -> batch j")
    assert (model.modes, list(model.hidden)) == (("batch", "j"), ["i"])
    assert ia.parse("...ij,...jk->...ik").modes == ("…", "i", "k")
    assert ia.parse("day, hour -> ").all_modes == tuple("dayhour")
