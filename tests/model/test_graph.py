import re

import networkx as nx
import numpy as np
import pytest

import interactome as ia


def test_a_graph_of_modes_is_a_pairwise_model():
    assert ia.from_graph(nx.cycle_graph(5)) == ia.parse("cyc(1..5)")
    with pytest.warns(ia.InteractomeWarning, match="nx.moral_graph"):
        assert ia.from_graph(nx.DiGraph([("a", "b"), ("c", "b")])) == ia.parse("(a,b) (b,c)")
    assert ia.from_graph(nx.Graph([(3, 1), (3, 2)])) == ia.parse("(1,3) (2,3)")


def test_an_edited_graph_compiles():
    graph = ia.parse("modes a=2, b=3, c=4, d=5; (a,b,c) (c,d)").graph
    graph.remove_edge("a", ("a", "b", "c"))
    graph.add_node("mine", kind="factor")
    graph.add_edges_from([("mine", "a"), ("mine", "d")])
    assert ia.from_graph(graph) == ia.parse("modes a=2, b=3, c=4, d=5; (b,c) (c,d) (a,d)")


def test_a_factor_on_a_removed_term_brings_it_back():
    graph = ia.parse("(a,b,c) - (a,b)").graph
    graph.add_edge("a", "b")
    assert ia.from_graph(graph) == ia.parse("(a,b,c)")


def test_the_order_in_which_edges_met_names_never_binds_to_axes():
    with pytest.raises(ia.InteractomeError):
        ia.fit(np.ones((2, 2, 2)), ia.from_graph(nx.Graph([("c", "a"), ("a", "b")])))


def graph_with(edges, removed=(), **attributes):
    graph = nx.Graph(edges, removed=removed)
    for node, values in attributes.items():
        graph.add_node(node, **values)
    return graph


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("(a,b)", "takes a networkx graph"),
        (nx.Graph(), "no modes"),
        (graph_with([("a", "a")]), "edge to itself"),
        (
            graph_with([("a", "f"), ("f", "g")], f={"kind": "factor"}, g={"kind": "factor"}),
            "joins the factors",
        ),
        (graph_with([("a", "b")], a={"kind": "Mode"}), "kind='Mode'"),
        (graph_with([("a", "b")], a={"size": 2}), "'b' has no \"size\""),
        (graph_with([("a", "b")], a={"size": 2}, b={"size": 0}), "whole number"),
        (graph_with([("a", "b")], [("a", "z")]), "'z', which is not a mode"),
        (graph_with([("a", "b")], [("a",)]), "one-body"),
        (graph_with([("a", "b")], 3), "list of terms"),
        (graph_with([(5, "5")]), "two modes"),
        (graph_with([("f", n) for n in range(50)], f={"kind": "factor"}), "the limit"),
    ],
)
def test_a_bad_graph_is_explained(graph, message):
    with pytest.raises(ia.SpecError, match=message):
        ia.from_graph(graph)


def test_a_node_named_as_the_factors_are_is_a_factor():
    graph = ia.parse("(a,b) (b,c) (c,d)").graph
    graph.add_edges_from((("a", "c", "d"), mode) for mode in "acd")
    assert ia.from_graph(graph) == ia.parse("(a,b) (b,c) (a,c,d)")
    assert len(ia.from_graph(nx.grid_2d_graph(2, 3)).modes) == 6


def test_a_mode_is_hidden_by_its_attribute():
    graph = nx.star_graph(["r", "a", "b", "c"])
    graph.nodes["r"].update(hidden=True, size=4)
    assert ia.from_graph(graph) == ia.parse("cp(4: a,b,c)")
    graph = ia.parse("(a,b,r) - (a,b)").graph
    graph.nodes["r"]["hidden"] = True
    with pytest.raises(ia.SpecError, match="hidden modes does not allow"):
        ia.from_graph(graph)


def test_edits_to_the_graph_of_a_formula_become_tensors():
    graph = ia.parse("M[i,j] = T1[r,i] B[j,r]").graph
    graph.add_edge("i", "j")
    graph.add_edge("k", ("tensor", 0))
    graph.add_node("m")
    model = ia.from_graph(graph)
    assert str(model) == "M[i,j,k,m] = T2[i,j] T1[r,i,k] B[j,r] T3[m]"


@pytest.mark.filterwarnings("error")
def test_arrows_that_say_nothing_of_parents_do_not_warn():
    assert ia.from_graph(nx.path_graph("abc").to_directed()) == ia.parse("(a,b) (b,c)")
    assert ia.from_graph(nx.DiGraph([("a", ("a", "b")), (("a", "b"), "b")])) == ia.parse("(a,b)")


def test_a_graph_in_place_of_a_model_is_sent_to_from_graph():
    with pytest.raises(ia.InteractomeError, match="call from_graph"):
        ia.tensor_network(nx.path_graph(3))


def test_the_warning_on_arrows_gives_the_directed_spec():
    graph = nx.DiGraph([("a", "c"), ("b", "c"), ("c", "d e")])
    with pytest.warns(ia.InteractomeWarning) as caught:
        ia.from_graph(graph)
    model = ia.parse(str(caught[0].message).split("`")[1])
    assert model.parents == {node: tuple(graph.pred[node]) for node in graph}
    with pytest.warns(ia.InteractomeWarning, match=r"Bayesian network\. Pass"):
        ia.from_graph(nx.cycle_graph("abc", nx.DiGraph))


def test_a_parent_is_added_by_an_edge_to_the_factor_of_its_child():
    graph = ia.parse("(b|a) (c|b)").graph
    graph.add_edge("a", ("c", "b"))
    assert ia.from_graph(graph) == ia.parse("(b|a) (c|a,b)")


@pytest.mark.parametrize(
    ("edge", "message"),
    [
        (("a", "c", {}), "no direction"),
        (("c", ("a",), {}), "form a cycle"),
        (("a", ("b", "a"), {"child": True}), "several edges"),
        (("b", ("b",), {"child": True}), "child of two factors"),
        (("a", ("b", "a"), {"axes": [1, 2]}), "stands twice"),
        (("a", ("b", "a"), {"axes": "first"}), "list of its mode's places"),
    ],
)
def test_a_bad_edit_of_a_bayesian_network_is_explained(edge, message):
    graph = ia.parse("(b|a) (c|b)").graph
    graph.add_edges_from([edge])
    with pytest.raises(ia.SpecError, match=message):
        ia.from_graph(graph)


class Factor:
    """As much of pgmpy's DiscreteFactor as a graph needs."""

    def __init__(self, *variables):
        self.variables = variables

    def scope(self):
        return list(self.variables)


class FactorGraph(nx.Graph):
    def get_factor_nodes(self):
        raise ValueError("pgmpy's own check fails on the graph that to_factor_graph makes")


@pytest.mark.parametrize(
    "node_of", [lambda factor: factor, lambda factor: "_".join(["phi", *factor.scope()])]
)
def test_the_factors_of_a_pgmpy_graph_are_no_modes(node_of):
    graph = FactorGraph()
    graph.factors = [Factor("a", "b", "c"), Factor("c", "d"), Factor("d")]
    graph.add_edges_from((mode, node_of(factor)) for factor in graph.factors for mode in factor.scope())
    graph.add_node("e")
    assert ia.from_graph(graph) == ia.parse("(a,b,c) (c,d) (e)")


def test_the_warning_on_a_bipartite_graph_says_how_to_mark_its_factors():
    graph = nx.Graph()
    graph.add_nodes_from("abc", bipartite=0)
    graph.add_nodes_from("fg", bipartite=1)
    graph.add_edges_from(["af", "bf", "bg", "cg"])
    with pytest.warns(ia.InteractomeWarning, match="both sides") as caught:
        assert len(ia.from_graph(graph).modes) == 5
    exec(re.search(r"nx\.set.*'kind'\)", str(caught[0].message))[0], {"nx": nx, "graph": graph})
    assert ia.from_graph(graph) == ia.parse("(a,b) (b,c)")
