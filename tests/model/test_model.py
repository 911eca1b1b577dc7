import itertools
import pickle

import networkx as nx
import numpy as np
import pytest
from random_models import random_model

import interactome as ia

SEEDS = range(150)


@pytest.fixture(scope="module")
def models():
    return [random_model(np.random.default_rng(seed), most_modes=6) for seed in SEEDS]


def test_basis_is_every_index_whose_term_is_active(models):
    for model in models:
        active = {(), *model.terms}
        expected = [
            index
            for index in itertools.product(*map(range, model.shape))
            if tuple(itertools.compress(model.modes, index)) in active
        ]
        assert list(map(tuple, model.basis())) == expected
        assert model.n_params == len(expected)


def test_factors_and_removed_terms_by_brute_force(models):
    for model in models:
        terms = set(model.terms)
        maximal = {term for term in terms if not any(set(term) < set(other) for other in terms)}
        subsets = {s for t in terms for n in range(1, len(t)) for s in itertools.combinations(t, n)}
        assert set(model.factors) == maximal
        assert set(model.removed) == subsets - terms
        assert model.is_hierarchical == (subsets <= terms)


def test_decomposable_means_the_cliques_of_a_chordal_graph():
    verdicts = set()
    for seed in range(400):
        model = random_model(np.random.default_rng(seed), most_modes=9, hierarchical=True)
        graph = nx.empty_graph(model.modes)
        graph.add_edges_from(term for term in model.terms if len(term) == 2)
        cliques = set(map(frozenset, nx.find_cliques(graph)))
        expected = nx.is_chordal(graph) and cliques == set(map(frozenset, model.factors))
        assert model.is_decomposable == expected, model
        verdicts.add(expected)
    assert verdicts == {True, False}


def test_text_graph_and_pickle_give_the_model_back(models):
    for model in models:
        for again in ia.parse(str(model)), ia.from_graph(model.graph), pickle.loads(pickle.dumps(model)):
            assert again == model
            assert hash(again) == hash(model)


@pytest.mark.parametrize(
    ("spec", "text"),
    [
        ("(w,h,i) (c,i)", "(w,h,i) (i,c)"),
        ("(1,2) (2,3) (3,4) (4,1)", "modes 1..4; cyc(1..D)"),
        ("(1,3) (3,2) (2,4) (4,1)", "modes 1..4; cyc(1,3,2,4)"),
        ("modes x1..x9=2; grid(3)", "modes x1..x9=2; grid(3)"),
        ("modes A, B, C, D, E; (A,D) (B,D) (C,D)", 'modes A, B, C, D, E; star("D": A,B,C)'),
        ("modes a=2, b=3, c=2; body(3) - (a,b)", "modes a=2, b=3, c=2; (a,b,c) - (a,b)"),
        ("(a) (b)", "modes a, b; body(1)"),
    ],
)
def test_canonical_text(spec, text):
    assert str(ia.parse(spec)) == text
    assert ia.parse(text) == ia.parse(spec)


def test_a_model_cannot_be_changed():
    model = ia.parse("(a,b)")
    with pytest.raises(AttributeError):
        model.modes = ("x", "y")
    model.graph.clear()
    assert len(model.graph) == 3


def test_counting_needs_no_basis_and_a_huge_basis_is_refused():
    model = ia.parse("body(D)", shape=[1000] * 8)
    assert model.n_params == 1000**8
    with pytest.raises(ia.InteractomeError, match="memory"):
        model.basis()


def test_counting_without_sizes_says_how_to_give_them():
    with pytest.raises(ia.SpecError, match="modes a=3"):
        _ = ia.parse("(a,b)").n_params


def test_a_pickle_from_before_there_were_parents_is_the_same_model():
    model = ia.parse("hidden r=2; P[i=2,j=3] = A[i,r] B[j,r]")
    older = object.__new__(ia.Model)
    fields = "modes", "shape", "ordered", "all_modes", "result_name", "_hidden_sizes", "_terms", "_written"
    vars(older).update({field: vars(model)[field] for field in fields})
    loaded = pickle.loads(pickle.dumps(older))
    assert {loaded} == {model} and loaded.parents == {} and not loaded.is_approximate
    assert (str(loaded), loaded.n_params) == (str(model), 8)
