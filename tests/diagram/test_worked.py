"""The views cliques, contraction and messages, against networkx, opt_einsum and sum-product itself."""

import json
import math
import random
import re
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import opt_einsum
import pytest
from documents import compiled, count, document, needs_tex
from scene_checks import faults, random_spec, scene_of

import interactome as ia
from interactome._util.elimination import CellCounts, contraction_order, mask_of, triangulation
from interactome.diagram.themes import THEMES

MATRICES = "hidden j=50, k=5, m=4; modes i=40, l=30; T[i,l] = A[i,j] B[j,k] C[k,m] D[m,l]"
FORK = "p[x1..x4] = f_a[x1,x2] f_b[x2,x3] f_c[x2,x4]"
STUDENT = "p(D) p(I) p(G|D,I) p(S|I) p(L|G)"


def texts(panel, role):
    return [label["text"] for label in panel["labels"] if label["role"] == role]


# The junction tree.


def markov_graph(model):
    graph = nx.Graph(pair for factor in model.factors for pair in combinations(factor, 2))
    graph.add_nodes_from(model.all_modes)
    return graph


@pytest.mark.parametrize(
    "spec", [*map(random_spec, range(12)), STUDENT, "modes 1..25; grid(5)", "t[] = A[i,i,j] B[j] C[k]"]
)
def test_the_cliques_are_those_of_a_triangulation_and_form_a_junction_tree(spec):
    model, scene = ia.parse(spec), scene_of(spec, "cliques")
    assert not faults(scene)
    (panel,) = scene["panels"]
    modes = {node["id"]: frozenset(node["modes"]) for node in panel["nodes"]}
    cliques = [modes[node["id"]] for node in panel["nodes"] if node["kind"] == "clique"]
    graph, filled = markov_graph(model), markov_graph(model)
    filled.add_edges_from(pair for clique in cliques for pair in combinations(clique, 2))
    assert nx.is_chordal(filled)
    assert sorted(map(sorted, cliques)) == sorted(map(sorted, nx.find_cliques(filled)))
    assert nx.is_chordal(graph) == (len(graph.edges) == len(filled.edges))
    assert max(map(len, cliques)) - 1 <= nx.approximation.treewidth_min_fill_in(graph)[0]
    tree = nx.Graph((edge["source"], edge["target"]) for edge in panel["edges"])
    tree.add_nodes_from(modes)
    assert nx.is_forest(tree)
    assert all(
        nx.is_connected(tree.subgraph(n for n in tree if name in modes[n])) for name in model.all_modes
    )
    for node in (node["id"] for node in panel["nodes"] if node["kind"] == "separator"):
        one, other = tree[node]
        assert modes[node] == modes[one] & modes[other]


@pytest.mark.parametrize("seed", range(8))
def test_no_order_of_a_small_graph_gives_smaller_cliques_or_then_fewer_edges(seed):
    graph, sizes = nx.gnm_random_graph(6, 9, seed), random.Random(seed).choices([2, 3, 7], k=6)

    def outcome(order):
        near, largest, edges = {node: {node, *graph[node]} for node in graph}, 0, 0
        for node in order:
            clique = near.pop(node)
            largest, edges = max(largest, math.prod(sizes[k] for k in clique)), edges + len(clique) - 1
            near.update({other: (near[other] | clique) - {node} for other in clique - {node}})
        return largest, edges - len(graph.edges)

    cliques, added = triangulation(graph.edges, sizes)
    largest = max(math.prod(sizes[k] for k in clique) for clique in cliques)
    assert (largest, len(added)) == min(map(outcome, permutations(graph)))


def test_a_highlighted_mode_lights_its_subtree_and_hints_for_other_nodes_are_refused():
    (panel,) = scene_of(STUDENT, "cliques", highlight="G", labels={"G": r"\hat g"})["panels"]
    assert all(node["highlighted"] == ("G" in node["modes"]) for node in panel["nodes"])
    assert r"\hat g, L" in texts(panel, "name")
    with pytest.raises(ValueError, match="rows names modes and tensors"):
        ia.draw(STUDENT, "cliques", rows="D I")


# The contraction.


def random_network(seed, tensors):
    """With hyper-edges, traces, modes of one tensor and parts that are not connected."""
    rng = random.Random(seed)
    terms = [
        rng.choices("abcdefghijklmnopqrstuvwx"[: tensors + 3], k=rng.randint(1, 3)) for _ in range(tensors)
    ]
    sizes = {name: rng.randint(2, 9) for name in sorted(set().union(*terms))}
    return terms, rng.sample([*sizes], rng.randint(0, min(2, len(sizes) - 1))), sizes


def formula_of(terms, kept, sizes):
    lines = {"modes": kept, "hidden": [name for name in sizes if name not in kept]}
    declared = [
        f"{word} {', '.join(f'{n}={sizes[n]}' for n in names)}" for word, names in lines.items() if names
    ]
    tensors = " ".join(f"{name}[{','.join(term)}]" for name, term in zip("ABCEFGHK", terms, strict=False))
    return "; ".join([*declared, f"Z[{','.join(kept)}] = {tensors}"])


def multiplications(terms, kept, sizes, path):
    """Of each step of a path, as opt_einsum works it out."""
    shapes = [[sizes[name] for name in term] for term in terms]
    equation = f"{','.join(map(''.join, terms))}->{''.join(kept)}"
    _, info = opt_einsum.contract_path(equation, *shapes, shapes=True, optimize=path)
    return [
        math.prod(sizes[name] for name in set(step[2]) if name.isalpha()) for step in info.contraction_list
    ]


def all_paths(count):
    if count == 1:
        return [[]]
    return [[pair, *rest] for pair in combinations(range(count), 2) for rest in all_paths(count - 1)]


@pytest.mark.parametrize("seed", range(12))
def test_each_stage_outlines_a_pair_of_a_cheapest_order_and_the_rest_stays_in_place(seed):
    network = random_network(seed, 3 + seed % 3)
    scene = scene_of(formula_of(*network), "contraction")
    assert not faults(scene)
    first, places = scene["panels"][0], {}
    names = {label["inside"]: label["text"] for label in first["labels"]}
    live, path = sorted((n["id"] for n in first["nodes"] if n["kind"] == "tensor"), key=names.get), []
    for number, panel in enumerate(scene["panels"], 1):
        assert {node["id"] for node in panel["nodes"] if node["kind"] == "tensor"} == set(live)
        assert all(places.setdefault(n["id"], (n["x"], n["y"])) == (n["x"], n["y"]) for n in panel["nodes"])
        pair = panel["groups"][-1]["members"][:2]
        path.append(tuple(map(live.index, pair)))
        live = [*(id_ for id_ in live if id_ not in pair), f"product{number}"]
    costs = [panel["cost"] for panel in scene["panels"]]
    assert costs == multiplications(*network, path)
    assert sum(costs) == min(sum(multiplications(*network, other)) for other in all_paths(len(costs) + 1))


@pytest.mark.parametrize(("tensors", "peer", "slack"), [(9, "dp", 1), (20, "greedy", 1.5)])
def test_larger_orders_hold_their_own_against_opt_einsum(tensors, peer, slack):
    for seed in range(6):
        terms, kept, sizes = random_network(seed, tensors)
        axes, cells = [*sizes], CellCounts([*sizes.values()])
        scopes = [mask_of(map(axes.index, set(term))) for term in (*terms, kept)]
        live, path = [1 << index for index in range(tensors)], []
        for step in (steps := contraction_order(scopes[:-1], scopes[-1], cells)):
            path.append((live.index(step.first), live.index(step.second)))
            live = [*(own for own in live if own not in step[:2]), step.first | step.second]
        costs = [cells[step.modes] for step in steps]
        assert costs == multiplications(terms, kept, sizes, path)
        # Its dp sums a mode of one tensor in a step of its own, which no pairwise order can.
        theirs = opt_einsum.paths.get_path_fn(peer)([*map(frozenset, terms)], frozenset(kept), sizes)
        if all(len(pair) == 2 for pair in theirs):
            assert sum(costs) <= slack * sum(multiplications(terms, kept, sizes, theirs))


def test_costs_are_told_in_numbers_or_in_symbols():
    assert [texts(panel, "caption") for panel in scene_of(MATRICES, "contraction")["panels"]] == [
        ["50 · 5 · 4 = 1,000 multiplications"],
        ["40 · 50 · 4 = 8,000 multiplications"],
        ["40 · 4 · 30 = 4,800 multiplications", "13,800 in all"],
    ]
    first, last = scene_of("hidden k=3, j; y[i] = A[i,j] B[j,k] x[k]", "contraction")["panels"]
    assert (first["cost"], texts(first, "caption")) == (None, ["3 I_j multiplications"])
    assert texts(last, "caption")[-1] == "3 I_j + I_i I_j in all"
    stages = scene_of("hidden a, b, c; chain(a,b,c,d)", "contraction")["panels"]
    assert [texts(panel, "caption")[0] for panel in stages] == ["sum over a, b", "sum over c"]


def test_a_root_is_the_one_mode_that_is_not_summed_out():
    rooted = scene_of("modes a=2, b=3, c=4, d=5; chain(a,b,c,d)", "contraction", root="b", style={"b": "red"})
    costs = [panel["cost"] for panel in rooted["panels"]]
    network = ["ab", "bc", "cd"], "b", {"a": 2, "b": 3, "c": 4, "d": 5}
    assert sum(costs) == min(sum(multiplications(*network, path)) for path in all_paths(3))
    assert [texts(panel, "caption")[0] for panel in rooted["panels"]] == ["sum over c, d", "sum over a"]
    assert [(n["modes"], n["fill"]) for n in rooted["panels"][-1]["nodes"] if n["kind"] == "mode"] == [
        (["b"], "red")
    ]


# The messages.


def random_tree(seed):
    rng, terms, count = random.Random(seed), [], 1
    for _ in range(rng.randint(2, 5)):
        new = rng.choice([0, 1, 1, 1, 2]) if terms else 1
        terms.append([rng.randrange(count), *range(count, count + new)])
        count += new
    tensors = " ".join(f"f{k}[{','.join(f'x{axis}' for axis in term)}]" for k, term in enumerate(terms))
    return ia.parse(f"p[x0..x{count - 1}] = {tensors}"), rng.choice([None, f"x{rng.randrange(count)}"])


@pytest.mark.parametrize("seed", range(12))
def test_sum_product_along_the_rounds_gives_the_marginals(seed):
    model, root = random_tree(seed)
    scene, rng = scene_of(model, "messages", root=root), np.random.default_rng(seed)
    assert not faults(scene)
    (panel,) = scene["panels"]
    graph = nx.Graph((edge["source"], edge["target"]) for edge in panel["edges"])
    axes = {n["id"]: model.modes.index(n["modes"][0]) for n in panel["nodes"] if n["kind"] == "mode"}
    tables = {
        node: (rng.random([2] * len(graph[node])), [axes[mode] for mode in graph[node]])
        for node in graph
        if node not in axes
    }
    sent, rounds = {}, {}
    for message in sorted(panel["messages"], key=lambda message: message["round"]):
        source, target = message["source"], message["target"]
        heard = [other for other in graph[source] if other != target]
        assert message["round"] == 1 + max((rounds[other, source] for other in heard), default=0)
        own = (np.ones(2), [axes[source]]) if source in axes else tables[source]
        operands = [x for other in heard for x in (sent[other, source], [axes.get(source, axes.get(other))])]
        sent[source, target] = np.einsum(*own, *operands, [axes.get(source, axes.get(target))])
        rounds[source, target] = message["round"]
    assert len(sent) == len(texts(panel, "round")) == len(graph.edges) * (1 if root else 2)
    for node, axis in axes.items():
        if root in (None, model.modes[axis]):
            marginal = np.einsum(*(x for table in tables.values() for x in table), [axis])
            assert np.prod([sent[other, node] for other in graph[node]], axis=0) == pytest.approx(marginal)


@pytest.mark.parametrize(
    ("source", "view", "options", "message"),
    [
        ("cyc(a,b,c) (c,d)", "messages", {}, r'loop through "[abc]", "[abc]", "[abc]",.*"cliques"'),
        (FORK, "messages", {"root": "x9"}, 'root names "x9"'),
        (FORK, "messages", {"root": "x*"}, "several nodes"),
        (FORK, "network", {"root": "x1"}, '"messages"'),
        ([FORK, FORK], "contraction", {}, "no list"),
        ("chain(1..60)", "contraction", {}, "59 tensors"),
    ],
)
def test_what_cannot_be_worked_out_is_refused(source, view, options, message):
    with pytest.raises(ia.InteractomeError, match=message):
        ia.draw(source, view, **options)


def test_overlays_have_a_round_a_slide():
    panels = json.loads(ia.draw(FORK, "messages", root="x3").to_bytes("json", overlays=True))["panels"]
    assert [len(panel["messages"]) for panel in panels] == [2, 4, 5, 6]
    assert all(
        (panel["nodes"], panel["offset"]) == (panels[0]["nodes"], panels[0]["offset"]) for panel in panels
    )
    pdf = ia.draw(MATRICES, "contraction").to_bytes("pdf", overlays=True)
    assert len(re.findall(rb"/Type /Page\b", pdf)) == 3


@needs_tex
def test_the_steps_are_slides_on_which_the_last_tensor_stands_still(tmp_path):
    diagrams = ia.draw(MATRICES, "contraction", style={"D": "green"}), ia.draw(FORK, "messages", root="x3")
    frames = [diagram.to_bytes("tex", overlays=True).decode() for diagram in diagrams]
    frames.append(ia.draw(STUDENT, "cliques").to_bytes("tex").decode())
    body = "".join(rf"\begin{{frame}}{frame}\end{{frame}}" for frame in frames)
    slides, colours = compiled(document(body, kind="beamer"), tmp_path), THEMES["colour"].colours
    assert [count(slide, colours["orange"]) > 100 for slide in slides] == [0, 1, 1, 0, 0, 0, 0, 1]
    green = [(slide == list(bytes.fromhex(colours["green"][1:]))).all(axis=2) for slide in slides[:3]]
    assert green[0].sum() > 100
    assert all(np.array_equal(green[0], other) for other in green)
