"""Conditional terms and tied tensors, from the text to the exports."""

import io
import json
import pickle
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from random_formulas import random_network

import interactome as ia
from interactome.language import parse_for_data
from interactome.model import check_fittable
from interactome.model.text import formula_text
from interactome.reports import html

STUDENT = "(G|D,I) (S|I) (L|G)"
NETWORKS = [random_network(np.random.default_rng(seed)) for seed in range(60)]


def hmm(steps):
    return (
        f"modes x1..x{steps}=4; hidden z1..z{steps}=3; p[x1..x{steps}] = π[z1] "
        f"{{ T[z{{k+1}}|z{{k}}] for k in 1..{steps - 1} }} {{ E[x{{k}}|z{{k}}] for k in 1..{steps} }}"
    )


def test_the_spellings_of_one_network_are_equal():
    model = ia.parse(STUDENT)
    assert model.parents == {"D": (), "I": (), "G": ("D", "I"), "S": ("I",), "L": ("G",)}
    for spec in "p(D) p(I) p(G|D,I) p(S|I) p(L|G)", "P(D) (I) Pr(G ∣ I, D), (S|I), (L|G)":
        assert {model: spec}[ia.parse(spec)] == spec
    assert str(model) == STUDENT
    assert ia.parse("p(x,y) = p(x|z) p(y|z)") == ia.parse("p(x,y) = p(z) p(x|z) p(y|z)")


def test_direction_counts_for_equality():
    models = [ia.parse(spec, modes="a,b,c") for spec in ("(c|a,b)", "(a|b,c)", "(b|a) (c|a,b)", "(a,b,c)")]
    assert len({model.terms for model in models}) == 1
    assert len(set(models)) == 4
    assert models[-1].parents == ia.parse("p(a) p(b)").parents == {}


def test_random_networks_have_their_parents_and_come_back_from_every_form():
    for network in NETWORKS:
        model = ia.parse(network.text)
        assert {mode: set(own) for mode, own in model.parents.items()} == {
            mode: set(own) for mode, own in network.parents.items()
        }
        families = sorted(map(model.names_of, model.tensor_axes))
        assert families == sorted((mode, *own) for mode, own in model.parents.items())
        assert model.n_params == 1 + sum(table.size - table[0].size for table in network.tables.values())
        moral = nx.moral_graph(nx.DiGraph(network.parents).reverse())
        assert {frozenset(t) for t in model.terms if len(t) == 2} == set(map(frozenset, moral.edges))
        read = nx.read_graphml(io.BytesIO(ia.export(model, "graphml").encode()))
        copies = (
            ia.parse(str(model)),
            pickle.loads(pickle.dumps(model)),
            *map(ia.from_graph, [model.graph, read]),
        )
        assert set(copies) == {model}
        assert ia.parse(formula_text(model)).parents == model.parents


def test_a_spec_with_no_modes_line_comes_back_from_its_text():
    for network in NETWORKS:
        model = ia.parse(network.text.split("; ", 1)[1])
        assert ia.parse(str(model)) == model
    for spec in "(2|1) (4|1..2)", 'hidden D; (1|"D") (2|1)', '("a b"|c) (d)':
        assert ia.parse(str(ia.parse(spec))) == ia.parse(spec)


def test_the_network_and_einsum_give_the_joint_distribution():
    for network in NETWORKS[:30]:
        model = ia.parse(network.text)
        factors = {}
        for child, *parents in map(model.names_of, model.tensor_axes):
            order = [0, *(1 + network.parents[child].index(parent) for parent in parents)]
            factors[child, *parents] = network.tables[child].transpose(order)
        expected = network.joint.sum(tuple(model.hidden_axes))
        np.testing.assert_allclose(np.einsum(ia.export(model, "einsum"), *factors.values()), expected)
        fit = SimpleNamespace(model=model, dims=model.modes, factors=factors | {(): np.array(7.0)})
        tensors = ia.tensor_network(fit)
        np.testing.assert_allclose(tensors.contract(), 7 * expected)
        for form in tensors.to_quimb(), ia.coarse_grain(tensors).to_quimb():
            np.testing.assert_allclose(form.contract(output_inds=model.modes).data, 7 * expected)
        for number, table in enumerate(factors.values()):
            np.testing.assert_array_equal(tensors.to_quimb()[f"tensor{number}"].data, table)


@pytest.mark.parametrize("notation", ["basis", "r", "intracts"])
def test_only_a_log_linear_model_has_its_exports(notation):
    modes = "modes a=2, b=2, c=3; "
    assert ia.export(modes + "(b|a) (c|b)", notation) == ia.export(modes + "(a,b) (b,c)", notation)
    with pytest.raises(ia.SpecError, match='"a" and "b" are parents of "c"'):
        ia.export(modes + "(c|a,b)", notation)
    with pytest.raises(ia.SpecError, match="tied tensors"):
        ia.export(modes + "P[a,b,c] = A[a,c] A[b,c]", notation)


def test_formulas_have_their_bars():
    assert ia.export("(b|a) (c|a,b)", "latex") == r"p(a,b,c) = p(a) \, p(b \mid a) \, p(c \mid a,b)"
    assert ia.export("p[x1] ≈ E[x1|z]", "latex") == r"p(x_{1}) \approx \sum_{z} p(z) \, E_{x_{1} \mid z}"
    assert "<i>p</i>(&lt;b&gt; | <i>a</i>)" in html.formula(ia.parse('("<b>"|a)'))


def test_explain_says_what_is_directed(run):
    report = json.loads(run("explain", STUDENT, "--modes", "D=2,I=2,G=3,S=2,L=2", "--json").out)
    assert (report["parents"]["G"], report["n_params"], report["is_decomposable"]) == (["D", "I"], 16, False)
    assert [tensor["name"] for tensor in report["tensors"]][1:3] == ["p(I)", "p(G|D,I)"]
    text = " ".join(run("explain", STUDENT).out.split())
    assert "D→G, I→G, I→S, G→L" in text and "The moral graph joins D–I" in text
    assert "T stands 2 times, E stands 3 times" in run("explain", hmm(3)).out


def test_explain_names_the_edges_that_triangulation_adds(run):
    spec = "(b|a) (c|b) (d|a) (e|d) (f|c,e)"
    (first, second) = json.loads(run("explain", spec, "--json").out)["triangulation"]["added"]
    moral = nx.moral_graph(nx.DiGraph(dict(ia.parse(spec).parents)).reverse())
    assert not nx.is_chordal(moral) and nx.is_chordal(nx.Graph([*moral.edges, first, second]))
    assert f"adds 2 edges, {'–'.join(first)}, {'–'.join(second)}" in run("explain", spec).out
    assert "Triangulation" not in run("explain", STUDENT).out


def test_a_name_ties_its_tensors_and_p_does_not():
    model = ia.parse(hmm(200))
    assert model.ties == (tuple(range(1, 200)), tuple(range(200, 400)))
    assert model.n_params == 1 + 2 + 2 * 3 + 3 * 3
    assert ia.parse(str(model)) == model == ia.from_graph(model.graph)
    assert ia.parse("p(a,b,c) = p(b|a) p(c|b)").ties == ia.parse("P[a,b] = p[a] p[b]").ties == ()


@pytest.mark.parametrize(
    "right",
    [
        "A[a,c] A[b,c]",
        "T[a,b] T[b,c]",
        "u[a] u[b] u[c]",
        "u[a] u[b] B[b,c]",
        "u[a] u[b] B[a,b,c]",
        "A[a,c] A[b,c] w[c]",
        "S[a,b] S[b,a] w[c]",
        "u[a] v[b] S[a,b] S[b,a] w[c]",
        "T[a,b] T[b,c] T[c,a]",
        "S[a,b,c] S[b,c,a] S[c,a,b]",
        "S[a,b] S[b,c] T[b,a] T[c,b]",
    ],
)
def test_tied_parameters_are_the_rank_of_the_design(right):
    model = ia.parse(f"modes a=3, b=3, c=3; P[a,b,c] = {right}")
    cells, columns = np.indices(model.shape).reshape(3, -1), {}
    for (name, _), axes in zip(model.tensors, model.tensor_axes, strict=True):
        entries = np.eye(3 ** len(axes))[np.ravel_multi_index(cells[list(axes)], [3] * len(axes))]
        columns[name] = columns.get(name, 0) + entries
    assert model.n_params == np.linalg.matrix_rank(np.hstack(list(columns.values())))


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("hidden r=2; P[i=3,j=4] = A[i,r] A[j,r]", '"j" has 4 levels where "i" has 3'),
        ("p[a,b] = T[a] T[b|a]", "one has 1 mode and another has 2"),
    ],
)
def test_tied_tensors_of_two_shapes_cannot_be_fitted(spec, words):
    with pytest.raises(ia.SpecError, match=words):
        check_fittable(ia.parse(spec))


def test_a_model_keeps_its_arrows_when_it_meets_data():
    bound = parse_for_data(ia.parse("(c|a,b)"), ("c", "b", "a"), (2, 3, 4))
    assert (bound.parents["c"], bound.shape) == (("a", "b"), (4, 3, 2))


@pytest.mark.parametrize("spec", ["P[a,b,c] = T[a,b] T[b,c] u[a] u[c]", "P[a,b,c] = S[a,b] S[b,a] w[c]"])
@pytest.mark.parametrize("last_labels", ["xyz", "zxy"])
def test_the_network_of_a_tied_fit_has_its_tied_tensors(spec, last_labels):
    counts = np.random.default_rng(0).poisson(9, (3, 3, 3)) + 1.0
    fit = ia.fit(xr.DataArray(counts, {"a": [*"xyz"], "b": [*"xyz"], "c": [*last_labels]}), spec)
    network = ia.tensor_network(fit).to_quimb()
    np.testing.assert_allclose(network.contract(output_inds=fit.dims).data, fit.to_dense())
    for number, (name, _) in enumerate(fit.model.tensors if last_labels == "xyz" else ()):
        np.testing.assert_allclose(network[f"tensor{number}"].data, fit.factors[name])
