"""Networks with hidden modes, and with the tensors of a formula."""

import networkx as nx
import numpy as np
import pytest
import quimb.tensor as qtn
import tensorly as tl
from random_formulas import brute_force_sum, random_fit, random_formula
from random_models import random_hidden_model

import interactome as ia
from interactome.api.sources import as_model
from interactome.network.coarse_graining import group_cores


def nodes_of(graph, kind):
    return [node for node, own in graph.nodes(data="kind") if own == kind]


def test_the_network_has_exactly_the_written_tensors_and_open_legs():
    for seed in range(200):
        formula = random_formula(np.random.default_rng(seed), fittable=False)
        graph = ia.tensor_network(formula.text).graph
        tensors = nodes_of(graph, "tensor")
        assert [(graph.nodes[t]["name"], graph.nodes[t]["modes"]) for t in tensors] == list(formula.tensors)
        assert [(leg, graph.degree(leg)) for leg in nodes_of(graph, "mode")] == [
            (m, 1) for m in formula.visible
        ]
        for mode in formula.sizes:
            wires = nx.Graph((a, b) for a, b, modes in graph.edges(data="modes") if mode in modes)
            ends = {t for t, (_, modes) in zip(tensors, formula.tensors, strict=True) if mode in modes}
            ends |= {mode} & set(formula.visible)
            assert nx.is_tree(wires)
            assert set(wires) == (ends if len(ends) == 2 else ends | {("copy", mode)})
        for *_, edge in graph.edges(data=True):
            assert edge["size"] == np.prod([formula.sizes[mode] for mode in edge["modes"]])


def test_the_einsum_export_is_the_brute_force_sum():
    for seed in range(100):
        rng = np.random.default_rng(seed)
        formula = random_formula(rng, most_modes=6, fittable=False)
        operands = [(rng.random([formula.sizes[m] for m in modes]), modes) for _, modes in formula.tensors]
        result = np.einsum(ia.export(formula.text, "einsum"), *(array for array, _ in operands))
        np.testing.assert_allclose(result, brute_force_sum(operands, formula.visible, formula.sizes))


def test_random_networks_and_their_cores_contract_to_the_fit():
    for seed in range(200):
        rng = np.random.default_rng(seed)
        model = ia.parse(random_formula(rng).text) if seed % 2 else random_hidden_model(rng)
        fit = random_fit(model, rng)
        network = ia.tensor_network(fit)
        cores = ia.coarse_grain(network)
        np.testing.assert_allclose(network.contract(), fit.dense)
        forms = network.to_quimb(), cores.to_quimb()
        for form in forms:
            np.testing.assert_allclose(form.contract(output_inds=fit.dims, optimize="greedy").data, fit.dense)
            assert set(form.outer_inds()) <= set(model.modes)
        assert set(forms[1].outer_inds()) == set(model.modes)
        taken = sorted(index for core in group_cores(model).cores for index in core.tensors)
        assert taken == list(range(len(model.tensor_axes)))


def test_tensors_that_add_nothing_hold_ones():
    model = ia.parse("hidden r=2; M[i=3,j=4] = U[r,i] s[r] V[j,r] W[j,r]")
    fit = random_fit(model, np.random.default_rng(0))
    network = ia.tensor_network(fit).to_quimb()
    np.testing.assert_array_equal(network["U"].data, fit.factors["i", "r"].T)
    np.testing.assert_array_equal(network["V"].data, fit.factors["j", "r"])
    assert network["s"].data.tolist() == [1, 1] and (network["W"].data == 1).all()


def rewritten(model, rng):
    """The same network as a formula, with its hidden names, its tensors and all indices shuffled."""
    names = dict(zip(model.hidden, rng.permutation(len(model.hidden)), strict=True))
    names = {mode: f"h{names[mode]}" if mode in names else f"v{mode}" for mode in model.all_modes}
    tensors = [f"T{n}[{','.join(names[m] for m in rng.permutation(f))}]" for n, f in enumerate(model.factors)]
    sizes = dict(zip(model.all_modes, model.all_sizes, strict=True))
    left, hidden = (
        ",".join(f"{names[m]}={sizes[m]}" for m in rng.permutation(list(modes)))
        for modes in (model.modes, model.hidden)
    )
    return ia.parse(f"hidden {hidden}; P[{left}] = {' '.join(rng.permutation(tensors))}")


TENSORLY = {
    "cp": (tl.cp_tensor.CPTensor, tl.cp_to_tensor),
    "tucker": (tl.tucker_tensor.TuckerTensor, tl.tucker_to_tensor),
    "train": (tl.tt_tensor.TTTensor, tl.tt_to_tensor),
    "ring": (tl.tr_tensor.TRTensor, tl.tr_to_tensor),
}


@pytest.mark.parametrize(
    ("spec", "order", "kind"),
    [
        ("cp(3)", 2, "cp"),
        ("cp(3)", 4, "cp"),
        ("tucker(2,3)", 2, "tucker"),
        ("tucker(2,3,4)", 3, "tucker"),
        ("tt(2,3)", 3, "train"),
        ("tt(2,3,4,2)", 5, "train"),
        ("hidden a=1, b=2, c=3, d=2; (a,1,b) (b,2,c) (c,3,d)", 3, "train"),
        ("hidden z1..z4=2; chain(z1..z4) zip(z1..z4: 1..D)", 4, "train"),
        ("tr(2,3)", 2, "ring"),
        ("tr(2,3,4)", 3, "ring"),
        ("tr(2)", 5, "ring"),
        ("hidden z1..z4=2; cyc(z1..z4) zip(z1..z4: 1..D)", 4, "ring"),
        ("hidden z1..z6=2; grid(3: z1..z6) zip(z1..z6: 1..D)", 6, "grid"),
        ("hidden r1..r7=2; (1,r1,r5) (2,r1,r2,r6) (3,r2,r7) (4,r3,r5) (5,r3,r4,r6) (6,r4,r7)", 6, "grid"),
        ("cp(2: 1..3) (3,4)", 4, "tree"),
        ("cp(2: 1..3)", 4, "tree"),
        ("tt(2: 1..3) tt(2: 4..6)", 6, "tree"),
        ("cp(2) (1,2)", 3, "general"),
    ],
)
def test_the_kind_comes_from_the_graph_however_it_is_written(spec, order, kind):
    model = ia.parse(spec, shape=[2 + axis % 3 for axis in range(order)])
    for seed in range(5):
        rng = np.random.default_rng(seed)
        fit = random_fit(rewritten(model, rng) if seed else model, rng)
        cores = ia.coarse_grain(ia.tensor_network(fit))
        assert cores.kind == kind
        np.testing.assert_allclose(cores.to_quimb().contract(output_inds=fit.dims).data, fit.dense)
        if kind not in TENSORLY:
            with pytest.raises(ia.InteractomeError, match="to_quimb"):
                cores.to_tensorly()
            continue
        form, rebuild = TENSORLY[kind]
        for network in cores, ia.tensor_network(fit):
            assert isinstance(network.to_tensorly(), form)
            np.testing.assert_allclose(rebuild(network.to_tensorly()), fit.dense)
            along = fit.dense.transpose([fit.dims.index(mode) for mode in network.modes])
            np.testing.assert_allclose(rebuild(network.to_tensorly(reorder=True)), along)


@pytest.mark.parametrize(
    ("spec", "ranks"), [("tt(2,3)", (1, 2, 3, 1)), ("tr(2,3,4)", (4, 2, 3, 4)), ("tr(2,3)", (3, 2, 3))]
)
def test_trains_and_rings_keep_their_ranks(spec, ranks):
    model = ia.parse(spec, shape=[5] * (len(ranks) - 1))
    cores = ia.coarse_grain(ia.tensor_network(random_fit(model, np.random.default_rng(0))))
    assert cores.ranks == tuple(model.hidden.values())
    assert cores.to_tensorly(reorder=True).rank == ranks


def test_a_quimb_network_becomes_a_model():
    train = as_model(qtn.MPS_rand_state(4, 3, seed=0))
    assert (train.modes, train.shape, train.hidden) == (
        ("k0", "k1", "k2", "k3"),
        (2,) * 4,
        {"r1": 3, "r2": 3, "r3": 3},
    )
    assert [name for name, _ in train.tensors] == ["I0", "I1", "I2", "I3"]
    assert ia.coarse_grain(ia.tensor_network(qtn.PEPS.rand(3, 3, 2, seed=0))).kind == "grid"
    assert all(name.startswith("r") for name in as_model(qtn.MERA.rand(8)).hidden)
    state = qtn.MPS_rand_state(3, 2, seed=0)
    ladder = as_model(state.H & state)
    assert (ladder.modes, len(ladder.hidden), len({name for name, _ in ladder.tensors})) == ((), 7, 6)
    model = ia.parse("hidden r=2; P[i=3,j=4] = U[i,r] s[r] V[j,r]")
    assert as_model(ia.tensor_network(random_fit(model, np.random.default_rng(0))).to_quimb()) == model
    for source in train, ladder, as_model(qtn.Tensor(np.ones((2, 3)), "ab")):
        assert ia.parse(str(source)) == source
    assert as_model(qtn.Tensor(np.ones((2, 3, 2)), "aba")) == ia.parse("modes b=3; hidden a=2; aba->b")


def test_a_quimb_network_is_drawn_as_its_formula():
    network = qtn.Tensor(np.ones((2, 3)), "ir", "U") & qtn.Tensor(np.ones((3, 4)), "rj", "V")
    assert ia.draw(network).to_bytes("svg") == ia.draw("hidden r=3; P[i=2,j=4] = U[i,r] V[r,j]").to_bytes(
        "svg"
    )


@pytest.mark.parametrize("order", [53, 64])
def test_contracting_more_modes_than_einsum_has_letters(order):
    data = np.random.default_rng(0).random((2, 3, *[1] * (order - 3), 4))
    network = ia.tensor_network(ia.fit(data, "(1,2,D) chain(2..D-1)"))
    np.testing.assert_allclose(network.contract(), data)


def test_a_network_too_large_to_contract_is_refused():
    model = ia.parse("chain(1..53)", shape=[2] * 53)
    fit = type(
        "Fit", (), {"model": model, "dims": model.modes, "factors": dict.fromkeys(model.factors, np.eye(2))}
    )
    with pytest.raises(ia.DataError, match="would take"):
        ia.tensor_network(fit).contract()
