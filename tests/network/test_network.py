import itertools
import json

import networkx as nx
import numpy as np
import opt_einsum
import pytest
import tensorly as tl
from random_models import random_model

import interactome as ia


def cores_of(source):
    return ia.coarse_grain(ia.tensor_network(source))


def fit_noise(spec, shape, **options):
    return ia.fit(np.random.default_rng(0).random(shape) + 0.1, spec, **options)


def contract_quimb(network, modes):
    """Multiply the exported arrays with no help from our own contraction."""
    return opt_einsum.contract(*(part for tensor in network for part in (tensor.data, tensor.inds)), modes)


@pytest.mark.parametrize(
    ("spec", "order", "kind"),
    [
        ("body(1)", 3, "product"),
        ("body(1)", 1, "product"),
        ("cyc(1..D)", 2, "train"),
        ("(3,1) (2,4) (1,4)", 4, "train"),
        ("body(2)", 3, "ring"),
        ("grid(2)", 4, "ring"),
        ("grid(2)", 8, "grid"),
        ("grid(4)", 12, "grid"),
        ("star(2)", 4, "tree"),
        ("chain(1..3)", 4, "tree"),
        ("(1,2,3) (2,3,4) - (2,3)", 4, "tree"),
        ("body(D)", 3, "tree"),
        ("cyc(1..3) cyc(4..6)", 6, "general"),
        ("cyc(1..3) chain(4..6)", 6, "general"),
        ("grid(3) (2,8)", 9, "general"),
        ("body(3)", 4, "general"),
    ],
)
def test_the_kind_comes_from_the_graph_and_every_network_gives_the_fit(spec, order, kind):
    factors = ia.parse(spec, order=order).factors
    for seed in range(3):
        position = np.random.default_rng(seed).permutation(order) + 1
        shuffled = " ".join(f"({','.join(str(position[int(m) - 1]) for m in f)})" for f in factors)
        fit = fit_noise(shuffled, [2 + axis % 2 for axis in range(order)])
        cores = cores_of(fit)
        assert cores.kind == kind
        np.testing.assert_allclose(contract_quimb(cores.to_quimb(), fit.dims), fit.to_dense())


def test_random_networks_and_cores_contract_to_the_fit():
    kinds = set()
    for seed in range(120):
        rng = np.random.default_rng(seed)
        model = random_model(rng, most_modes=6, largest=3)
        fit = ia.fit(rng.random(model.shape) + 0.1, model)
        network = ia.tensor_network(fit)
        cores = ia.coarse_grain(network)
        kinds.add(cores.kind)
        for form in network, cores:
            np.testing.assert_allclose(form.contract(), fit.to_dense())
            np.testing.assert_allclose(contract_quimb(form.to_quimb(), fit.dims), fit.to_dense())
        assert set(cores.to_quimb().outer_inds()) == set(model.modes)
        assert cores.kind != "tree" or nx.is_forest(cores.graph)
    assert kinds >= {"product", "train", "tree", "general"}


@pytest.mark.parametrize(("generator", "rebuild"), [("cyc", tl.tr_to_tensor), ("chain", tl.tt_to_tensor)])
def test_tensorly_rebuilds_the_tensor_in_whatever_order_the_modes_are_visited(generator, rebuild):
    for order in [*itertools.permutations("1234"), "13524"]:
        fit = fit_noise(f"{generator}({','.join(order)})", (2, 3, 4, 5, 2)[: len(order)])
        cores = cores_of(fit)
        np.testing.assert_allclose(rebuild(cores.to_tensorly()), fit.to_dense())
        compact = cores.to_tensorly(reorder=True)
        np.testing.assert_allclose(
            rebuild(compact), fit.to_dense().transpose([int(m) - 1 for m in cores.modes])
        )
        assert compact.rank[1 : 1 + len(cores.ranks)] == cores.ranks


def test_a_ring_core_is_a_factor_times_a_copy_tensor():
    fit = fit_noise("cyc(1..D)", (2, 3, 4))
    expected = np.einsum("ri,is->ris", fit.factors["1", "2"], np.eye(3))
    np.testing.assert_allclose(cores_of(fit).to_tensorly()[1], expected)


def test_results_follow_the_datas_axis_order():
    fit = fit_noise("modes c, a, b; cyc(a,b,c)", (2, 3, 4), modes=["a", "b", "c"])
    np.testing.assert_allclose(cores_of(fit).contract(), fit.to_dense())
    np.testing.assert_allclose(tl.tr_to_tensor(cores_of(fit).to_tensorly()), fit.to_dense())


def test_tree_3_on_nine_modes_is_the_papers_tree():
    cores = cores_of(ia.parse("tree(3)", shape=range(2, 11)))
    graph = cores.graph
    legs = {modes: node for node, modes in graph.nodes(data="modes") if modes is not None}
    assert set(legs) == {(), ("1", "2", "3"), ("4", "5", "6"), ("7", "8", "9")}
    assert sorted(size for *_, size in graph.edges(legs[()], data="size")) == [4, 7, 10]
    assert (cores.kind, sorted(cores.ranks)) == ("tree", [4, 7, 10])


def test_a_bond_fuses_the_shared_modes():
    cores = cores_of(ia.parse("(1,2,3) (2,3,4)", shape=(2, 3, 4, 5)))
    assert (cores.bonds, cores.ranks) == ((("2", "3"),), (12,))


def test_a_mode_in_k_factors_is_a_copy_tensor_of_order_k_plus_one():
    graph = ia.tensor_network("star(h: a, b, c)").graph
    assert [graph.degree(node) for node, kind in graph.nodes(data="kind") if kind == "copy"] == [4]
    assert all(graph.degree(mode) == 1 for mode in "habc")


def test_a_huge_core_is_refused_while_the_network_still_contracts():
    fit = fit_noise("star(1)", (30,) + (2,) * 10)
    np.testing.assert_allclose(cores_of(fit).contract(), fit.to_dense())
    with pytest.raises(ia.InteractomeError, match="this core would take"):
        cores_of(fit).to_quimb()


def test_misuse_says_what_to_do():
    with pytest.raises(ia.InteractomeError, match="Make it from a fit"):
        cores_of("cyc(1..3)").contract()
    with pytest.raises(ia.InteractomeError, match="coarse_grain"):
        ia.tensor_network(fit_noise("cyc(1..3)", (2, 2, 2))).to_tensorly()
    with pytest.raises(ia.InteractomeError, match="to_quimb"):
        cores_of(fit_noise("star(1)", (2, 2, 2, 2))).to_tensorly()
    with pytest.raises(ia.InteractomeError, match="Call tensor_network first"):
        ia.coarse_grain(ia.parse("(a,b)"))


def test_a_ring_with_a_tail_keeps_one_open_leg_on_each_core_of_the_ring():
    for seed in range(10):
        names = [f"m{n}" for n in np.random.default_rng(seed).permutation(7)]
        graph = cores_of(ia.parse("cyc(m0,m1,m2,m3,m4) (m0,m5) (m5,m6)", modes=names)).graph
        assert [len(legs) for _, legs in graph.nodes(data="modes") if legs is not None] == [1] * 7


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        ("(w,h,i) (c,i) cyc(1..D)", "a tensor ring"),
        ("(a,b,c) (c,d) (d,a) (e,f)", "a general tensor network"),
        ("body(2: a,b,c,d)", "a general tensor network"),
    ],
)
def test_cores_in_one_cycle_are_called_a_ring(run, spec, name):
    report = json.loads(run("explain", spec, "--json").out)
    assert (report["kind"], report["network_name"]) == ("general", name)
