"""Rows that are given, the rows that are found, and the places of directed models and plates."""

import random
from itertools import combinations, pairwise

import numpy as np
import pytest
from random_figures import directed_spec, random_figure, random_network, random_parents, random_rows
from shapely import LineString, MultiPoint, Point

import interactome as ia
from interactome.diagram.options import Enclosure, Options
from interactome.diagram.skeleton import placed_parts
from interactome.model.naming import tensor_names

DMRG = "φ[c,t1,t2,d] = L[a,u,c] W1[u,s1,t1,v] W2[v,s2,t2,w] R[b,w,d] Θ[a,s1,s2,b]"
HMM = "{ (z{k+1}|z{k}) for k in 1..3 } { (x{k}|z{k}) for k in 1..4 }"
WALL = "U[i1..i4,o1..o4] = U1[i1,i2,a1,a2] U2[i3,i4,a3,a4] U3[a2,a3,b2,b3] U4[a1,b2,o1,o2] U5[b3,a4,o3,o4]"


def parts_of(specs, rows=None, plates=(), **how):
    models = [*map(ia.parse, specs)]
    options = [
        Options(
            False,
            False,
            False,
            rows=rows,
            plates=tuple(Enclosure(None, tuple((m.all_modes.index(n),) for n in plate)) for plate in plates),
        )
        for m in models
    ]
    return models, placed_parts(models, options, **{"markov": False} | how)


class Placed:
    """The first part of a spec, with its points and spans by name."""

    def __init__(self, spec, rows=None, plates=(), **how):
        (self.model,), parts = parts_of([spec], rows, plates, **how)
        self.part = part = parts[0][0]
        self.rows, self.points = part.rows, part.placement.points
        self.nodes = {self.model.all_modes[axis]: node for axis, node in part.mode_nodes.items()}
        if not how.keys() & {"markov", "directed"}:
            self.nodes |= {tensor_names(self.model)[k].text: node for k, node in part.tensor_nodes.items()}

    def __getitem__(self, names):
        found = self.points[[self.nodes[name] for name in names.split()]]
        return found if len(found) > 1 else found[0]

    def span(self, name):
        spans = self.part.placement.spans
        return 0j if spans is None else spans[self.nodes[name]]

    def way(self, tensor, mode):
        """The direction in which a wire leaves its tensor."""
        offset, span = self[mode] - self[tensor], self.span(tensor)
        offset -= complex(
            np.clip(offset.real, -span.real, span.real), np.clip(offset.imag, -span.imag, span.imag)
        )
        return {1: "right", 1j: "up", -1: "left", -1j: "down"}.get(np.round(offset / abs(offset), 4), "slant")


FOUND = [
    ("chain(1..6)", "1..6"),
    ("chain(y1..y6) zip(y1..y6: x1..x6) (y2,y5)", "y1..y6 / x1..x6"),
    ("chain(a,b,c,d,e) zip(a,b,c,d,e: p,q,r,s,t) (b,d) (p,t)", "a b c d e / p q r s t"),
    ("chain(a,b,c,d) chain(p,q,r,s) zip(a,b,c,d: p,q,r,s) (b,r)", "a b c d / p q r s"),
    ("chain(z1..z5) zip(z1..z5: x1..x5) (z1,z3) (z2,z4) (z3,z5)", "z1..z5 / x1..x5"),
    ("modes 1..9; grid(3) (1,5)", "1 2 3 / 4 5 6 / 7 8 9"),
    ("(x1,x2,x3,x5) (x2,x3,x4,x6) (x1,x3,x4,x7)", "x1..x7"),
    ("star(y: x1..x5)", "y / x1..x5"),
    ("modes v1..v4; hidden h1..h3; cross(h1..h3: v1..v4)", "h1 h2 h3 / v1..v4"),
    ("chain(y1..y5) star(x: y1..y5)", "y1..y5"),
    ("M[i,k] = A[i,j] B[j,k]", "A B"),
    ("ψ[l,s,t,u,v,r] = A[l,s,a] B[a,t,b] Λ[b,c] C[c,u,d] D[d,v,r]", "A B Λ C D"),
    ("ψ[i,j,k,l,m] = A[i,a] B[a,j,b,z] C[b,k,c] D[c,l,d,z] E[d,m]", "A B C D E"),
    ("ψ[s1..s4] = A1[s1,a] A2[a,p,b] A3[b,s3,c] A4[c,s4] O[p,s2]", "A1..A4"),
    ("E[a,c,b,d] = A[a,s,b] B[c,s,d]", "A / B"),
    ("E[a,u,c,b,v,d] = A[a,s,b] W[u,s,t,v] B[c,t,d]", "A / W / B"),
    ("F[b,v,d] = L[a,u,c] A[a,s,b] W[u,s,t,v] B[c,t,d]", "L A / L W / L B"),
    ("F[a,u,c] = A[a,s,b] W[u,s,t,v] B[c,t,d] R[b,v,d]", "A R / W R / B R"),
    ("e[] = R[b,v,d] A[a,s,b] W[u,s,t,v] B[c,t,d] L[a,u,c]", "L A R / L W R / L B R"),
    ("e[] = L[a,c] A[a,s,b] B[b,t,e] O[s,t,u,v] C[c,u,d] D[d,v,f] R[e,f]", "L A B R / L O O R / L C D R"),
    (DMRG, "L Θ Θ R / L W1 W2 R / L . . R"),
    ("H[a,s,b,c,t,d] = L[a,u,c] W[u,s,t,v] R[b,v,d]", "L . R / L W R / L . R"),
    ("θ[l,u,v,r] = A[l,s,b] B[b,t,r] U[s,t,u,v]", "A B / U U / u v"),
    (WALL, "i1..i4 / U1 U1 U2 U2 / . U3 U3 . / U4 U4 U5 U5 / o1..o4"),
    ("ψ[i,j] = a[p] b[q] H[p,r] U[r,q,i,j]", "a b / H . / U U / i j"),
    (
        "ψ[i1..i4] = u[i2,i3,a,b] v[i1,a,c] w[b,i4,d] t[c,d]",
        ". t t t t t . / v v v . w w w / . . u u u . . / i1 . i2 . i3 . i4",
    ),
    ("P[i,j,k,l] = G[p,q,r,s] U[i,p] V[j,q] W[k,r] Z[l,s]", "G G G G / U V W Z / i j k l"),
    ("P[i,j,k,l] = A[i,r] B[j,r] C[k,r] D[l,r]", "r / A B C D"),
    ("P[i,j,k,l] = R[s,t] C[k,l,t] B[i,j,s]", ". . . R . . . / . B . . . C . / i . j . k . l"),
    (HMM, "z1..z4 / x1..x4"),
    ("(b|a) (c|b) (p|a) (q|b) (r|c)", "a b c / p q r"),
    ("(b|a) (c|b) (d|c)", "a b c d"),
    ("(x2|x1) (x3|x1,x2) (x4|x2,x3)", "x1..x4"),
    ("(z1|u1) (z2|z1,u2) (z3|z2,u3) { (x{k}|z{k}) for k in 1..3 }", "u1 u2 u3 / z1 z2 z3 / x1 x2 x3"),
    ('("z_t"|"z_{t-1}") ("x_t"|"z_t") ("x_{t-1}"|"z_{t-1}")', "z_{t-1} z_t / x_{t-1} x_t"),
    ("{ (x{k}|y) for k in 1..4 }", "y / x1..x4"),
    ("(S|C) (R|C) (W|S,R)", "C / S R / W"),
    ("p(D) p(I) p(G|D,I) p(S|I) p(L|G)", "D . I . / . G . S / . L . ."),
    ("(b|a) (c|a) (d|b) (e|b) (f|c) (g|c)", ". . . a . . . / . b . . . c . / d . e . f . g"),
    ("e[] = a[p] b[q] U[p,q,r,s] O[r,t] V[t,s,u,v] c[u] d[v]", "a b / U U / O . / V V / c d"),
    ("e[] = A[a,s,b] O[s,t] B[a,t,b]", "A A A / . O . / B B B"),
    ("y[j1..j3] = x[i1,i2,i3] G1[i1,j1,a] G2[a,i2,j2,b] G3[b,i3,j3]", "x x x / G1 G2 G3"),
    (
        "{ (s{k+1}|s{k}) for k in 1..2 } { (o{k}|s{k}) (r{k}|s{k}) for k in 1..3 }",
        "s1 . s2 . s3 . / o1 r1 o2 r2 o3 r3",
    ),
    ("T[s1..s4] = A[s1,a] R[a,s2,s3,s4]", "A R R R / s1..s4"),
    ("T[i,j,k,l] = A[i,a] R[a,j,k,l]", "A R R R / i j k l"),
    ("T[l,s1..s3,r] = θ[l,s1,s2,a] S[a,b] B[b,s3,r]", "θ θ S B / s1 s2 . s3"),
    ("ψ[s1..s4] = A[s1,a] θ[a,s2,s3,b] B[b,s4]", "A θ θ B / s1..s4"),
    ("(x1|y) (x2|y,x1) (x3|y,x2) (x4|y,x2)", "y / x1..x4"),
    ("p[x1..x4] = f[x1,x2] g[x2,x3] h[x2,x4]", "x1 x2 x3 / x4"),
    ("O[b,i,d] = Q[b,i,k] K[b,j,k] V[b,j,d]", ". . b . . / i Q K V d"),
    ("chain(a,b,c,d,e) zip(a,b,c,d,e: p,q,r,s,t) (a,c)", "a b c d e / p q r s t"),
    (
        "U[i1..i3,o1..o3] = H[i1,a] X[a,b] Y[i3,c] U[b,i2,c,o1,o2,o3]",
        "i1 i2 i3 / H . Y / X . . / U U U / o1 o2 o3",
    ),
    (
        "U[i1..i3,o1..o3] = Y[i1,c] H[i3,a] X[a,b] U[c,i2,b,o1,o2,o3]",
        "i1 i2 i3 / Y . H / . . X / U U U / o1 o2 o3",
    ),
    ("cyc(1..5)", None),
    ("cyc(z1..z5) zip(z1..z5: x1..x5)", None),
    ("P[i,j,k] = G[p,q,r] U[i,p] V[j,q] W[k,r]", None),
    ("t[] = A[i,j] B[j,k] C[k,i]", None),
]


@pytest.mark.parametrize(("spec", "rows"), FOUND)
def test_figures_of_textbooks_are_found_in_rows_that_give_the_same_places(spec, rows):
    placed = Placed(spec)
    assert placed.rows == rows
    assert Placed(spec, rows).points == pytest.approx(placed.points)


@pytest.mark.parametrize(
    "spec",
    [
        "modes 1..9; bonds(2: grid(3))",
        "modes 1..6; ht(2)",
        "(1,2,3) (2,3,4) (3,4,5) (4,5,6)",
        'chain("a b", "c/d", ".", "x..y", "p*")',
        "ψ[i,j,k] = A[i,a] A[a,j,b] A[b,k]",
        "ij,jk,kl->il",
        "chain(a,b,c) (d,e)",
        HMM,
    ],
)
def test_a_diagram_is_the_same_with_its_own_rows(spec):
    diagram = ia.draw(spec, "interactions")
    assert diagram.rows is not None
    assert ia.draw(spec, "interactions", rows=diagram.rows).to_bytes("json") == diagram.to_bytes("json")


@pytest.mark.parametrize(
    ("spec", "rows", "ways"),
    [
        ("T[i,j,k] = A[i,a] B[a,j,b] C[b,k]", None, "A i down, B j down, C k down"),
        ("M[i,l] = A[i,j] B[j,k] C[k,l]", None, "A i left, C l right"),
        ("M[a,s,b] = Q[a,s,c] R[c,b]", None, "Q a left, Q s down, R b right"),
        ("θ[l,s,t,r] = U[l,s,a] S[a,b] V[b,t,r]", None, "U l left, U s down, V t down, V r right"),
        ("H[i1,i2,j1,j2] = V[i1,j1,a] W[a,i2,j2]", None, "V i1 up, V j1 down, W i2 up, W j2 down"),
        ("ψ[s1..s3,l,r] = A[s1,l,a] B[s2,a,b] C[s3,b,r]", None, "A l left, A s1 down, C s3 down, C r right"),
        ("E[a,c,b,d] = A[a,s,b] B[c,s,d]", None, "A a left, A b right, B c left, B d right"),
        ("F[b,d] = L[a,c] A[a,s,b] B[c,s,d]", None, "L a right, A b right, B d right"),
        (DMRG, "L Θ Θ R / L W1 W2 R / L t1 t2 R", "L a right, L c right, R d left, Θ s1 down, W2 t2 down"),
        (DMRG, "L Θ Θ R / L W1 W2 R", "W1 t1 down, W2 t2 down, Θ s2 down, R b left"),
        ("T[l,s1..s3,r] = θ[l,s1,s2,a] B[a,s3,r]", None, "θ l left, θ s2 down, B s3 down, B r right"),
        ("ρ[a,b] = M[a,b,k,k]", None, "M a left, M b right, M k up"),
        ("ρ[a,s,t,b] = M[a,s,k,k,b] N[t]", "M", "M a left, M s down, M b right, M k up"),
        ("T[i,j,k] = G[i,j,k]", "G G G", "G i down, G j down, G k down"),
        ("U[i1,i2,o1,o2] = G[i1,i2,o1,o2]", "G G", "G i1 up, G i2 up, G o1 down, G o2 down"),
        (
            "θ[l,u,v,r] = T[l,s,t,r] U[s,t,u,v]",
            "T T / U U",
            "T l left, T r right, T s down, U t up, U v down",
        ),
        ("M[i,k] = A[i,j] B[j,k]", "i . / A B / . k", "A i up, B k down"),
    ],
)
def test_legs_point_as_in_textbooks(spec, rows, ways):
    placed, expected = Placed(spec, rows), [way.split() for way in ways.split(",")]
    assert [[tensor, mode, placed.way(tensor, mode)] for tensor, mode, _ in expected] == expected


@pytest.mark.parametrize("opened", [[1], [1, 2], [0, 2]])
def test_the_open_legs_of_a_ladder_point_away_from_it(opened):
    upper, lower = ([f"{leg if k in opened else 's'}{k}" for k in range(5)] for leg in "xy")
    upper[0], lower[0] = "s0", "s0"
    tensors = [
        f"{name}[{','.join([leg, *(f'{bond}{j}' for j in (k - 1, k) if 0 <= j < 4)])}]"
        for names, bond, legs in (("ABCDE", "a", upper), ("PQRST", "b", lower))
        for k, (name, leg) in enumerate(zip(names, legs, strict=True))
    ]
    placed = Placed(f"ρ[{','.join(leg for leg in upper + lower if leg[0] != 's')}] = {' '.join(tensors)}")
    assert placed["A"].imag > placed["P"].imag
    for k in set(opened) - {0}:
        assert (placed.way("ABCDE"[k], f"x{k}"), placed.way("PQRST"[k], f"y{k}")) == ("up", "down")


def test_every_wire_of_a_circuit_or_mera_is_upright():
    mera = (
        "ψ[i1..i8] = u1[i2,i3,a2,a3] u2[i4,i5,a4,a5] u3[i6,i7,a6,a7] w1[i1,a2,b1] w2[a3,a4,b2] "
        "w3[a5,a6,b3] w4[a7,i8,b4] u4[b2,b3,c2,c3] w5[b1,c2,d1] w6[c3,b4,d2] t[d1,d2]"
    )
    for placed in map(Placed, (WALL, "e[] = A[a,s,b] O[s,t] B[a,t,b]", mera)):
        ways = {placed.way(name, mode) for name, modes in placed.model.tensors for mode in modes}
        assert ways == {"up", "down"}
    assert placed["b1"].real == pytest.approx(placed["w1"].real)


def test_wires_between_two_boxes_pass_on_each_side_of_an_operator():
    placed = Placed("e[] = A[a,s,b] O[s,t] B[a,t,b]")
    assert placed["a"].real < placed["O"].real < placed["b"].real
    assert not placed.part.placement.arcs


def test_two_gates_on_the_same_wires_keep_them_apart():
    placed = Placed("U[i,j,k,l] = A[i,j,a,b] B[a,b,k,l]", "i j / A A / B B / k l")
    assert placed["a b"].real == pytest.approx(placed["i j"].real)


def test_a_second_bond_bows_away_from_the_legs():
    placed = Placed("E[b,d] = A[a,s,b] B[a,s,d]", "A b / B d")
    assert placed["a"].real < placed["s"].real == placed["A"].real < placed["b"].real
    assert placed.part.placement.arcs == {placed.nodes["a"]}


def test_a_pair_that_would_pass_through_a_node_arcs_above_and_a_longer_one_higher():
    placed = Placed("chain(a,b,c,d,e) (b,d) (a,e)", "a b c d e")
    short, long = sorted(placed.points[[*placed.part.placement.arcs]].imag - placed["a"].imag)
    assert 0.6 < short < long - 0.4


def test_empty_cells_short_rows_and_line_ends():
    placed = Placed("chain(a,b,c,d,e,f)", "\n a . b c\n d e \n\n f")
    assert np.diff(placed["a b c"]) / np.diff(placed["d e"]) == pytest.approx([2, 1])
    assert placed["a c"].real.mean() == placed["d e"].real.mean() == pytest.approx(placed["f"].real)
    assert placed["a"].imag > placed["d"].imag > placed["f"].imag


@pytest.mark.parametrize("rows", ["x3 x2 x1 / y", "x3..x1/y", "x3 .. x1 / y /", "x3,x2, x1 / y"])
def test_ways_to_write_the_same_rows(rows):
    assert Placed("star(y: x1..x3)", rows).rows == "x3 x2 x1 / y"


def test_tensors_of_one_name_take_its_cells_in_turn():
    spec = "ψ[i,j,k] = A[i,a] A[a,j,b] A[b,k]"
    assert Placed(spec, "A A / A").rows == "A[i,a] A[a,j,b] / A[b,k]"
    assert Placed(spec, "A[b,k] (a,j,b) / k j").rows == "A[b,k] A[a,j,b] / k j"


def test_checks_that_are_not_named_make_a_centred_row():
    placed = Placed("(x1,x2,x3,x5) (x2,x3,x4,x6) (x1,x3,x4,x7)", "x1..x7")
    checks = placed.points[placed.part.graph.squares]
    assert np.ptp(checks.imag) == 0 < placed["x1"].imag - checks[0].imag
    assert checks.real.min() + checks.real.max() == pytest.approx(2 * placed["x4"].real)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("A B Q", '"Q", which matches nothing'),
        ("A1..A2", '"A1", which matches nothing'),
        ("A B A", '"A" in cells that do not make one rectangle'),
        ("A A / A B", '"A" in cells that do not make one rectangle'),
        ("A i / A B k", "shorter row is centred"),
        (". / .", "names nothing"),
        ("C", "2 tensors have that name"),
        ("C C / C[l,m]", "in two ways"),
    ],
)
def test_rows_that_cannot_be_met_say_why(rows, message):
    with pytest.raises(ia.InteractomeError, match=message):
        Placed("M[i,m] = A[i,j] B[j,k] C[k,l] C[l,m]", rows)


def test_rows_and_positions_exclude_each_other():
    with pytest.raises(ia.InteractomeError, match="Give one of the two"):
        ia.draw("(a,b)", rows="a b", positions={"a": (0, 0)})


def test_in_a_list_a_name_need_only_be_in_one_spec_and_nodes_keep_their_places():
    _, (stages,) = parts_of(["(a,b) (b,c)", "(a,b) (b,c) (c,d) (a,d)"], "a b / d c")
    first, second = (part.placement.points for part in stages.values())
    assert first[:3] == pytest.approx(second[:3])
    assert second[0] - second[3] == pytest.approx(second[1] - second[2])


def test_formulas_for_different_things_are_placed_each_by_itself():
    specs = ["y[i] = A[i,j] x[j]", "t[] = A[i,j] B[j,i]"]
    for stage, stages in enumerate(parts_of(specs)[1]):
        assert stages[stage].placement.points == pytest.approx(Placed(specs[stage]).points)


def test_an_undirected_stage_of_the_directed_view_has_its_markov_graph():
    _, (stages,) = parts_of(["(c|a,b) (d|c)", "(a,b,c) (c,d)"], directed=True)
    assert [len(part.graph.squares) for part in stages.values()] == [3, 4]


def test_tensors_that_mirror_each_other_read_from_the_left():
    placed = Placed("C[i,j] = A[i,j] B[i,j]")
    assert placed["A"].real < placed["B"].real


def test_a_lone_matrix_bows_towards_the_cells_of_the_other_side():
    other = ia.parse("E[b,d] = A[a,s,b] B[a,s,d]")
    left, right = (Placed("E[b,d] = I[b,d]", rows, others=[other]) for rows in ("A b / B d", "b A / d B"))
    assert left["I"].real < left["b"].real
    assert right["I"].real > right["b"].real


def test_a_named_node_that_the_fullest_stage_lacks_has_its_cell():
    _, (stages,) = parts_of(["(a,b) (b,c) (a,c)", "(a,d)"], "d a b / . . c")
    a, d = stages[1].placement.points[:2]
    assert d.imag == a.imag
    assert d.real < a.real


def test_the_legs_of_an_equation_are_in_one_row_and_in_order():
    for spec in ("P[k,i,j] = G[p,q,r] U[i,p] V[j,q] W[k,r]", "P[k,i,j] = A[i,r] B[j,r] C[k,r]"):
        steps = np.diff(Placed(spec, in_order=True)["k i j"])
        assert steps == pytest.approx(abs(steps[0]))


@pytest.mark.parametrize("seed", range(40))
def test_random_rows_are_kept_and_no_two_nodes_meet(seed):
    rng = random.Random(seed)
    spec, names = random_network(rng, traces=seed % 2)
    rows = random_rows(rng, names, spans=True)
    placed, lines = Placed(spec, rows), [line.split() for line in rows.split("/")]
    lines = [[*dict.fromkeys(name for name in line if name != ".")] for line in lines]
    for line in lines:
        assert all(
            placed[a].real < placed[b].real and placed[a].imag == placed[b].imag for a, b in pairwise(line)
        )
    assert all(placed[a[0]].imag > placed[b[0]].imag for a, b in pairwise(filter(None, lines)))
    assert min((abs(a - b) for a, b in combinations(placed.points, 2)), default=1) > 0.1
    assert Placed(spec, placed.rows).points == pytest.approx(placed.points)


@pytest.mark.parametrize("seed", range(25))
def test_parents_are_above_their_children_at_the_same_places_in_every_view(seed):
    parents = random_parents(random.Random(seed))
    spec = directed_spec(parents)
    placed = Placed(spec, directed=True)
    modes = " ".join(placed.nodes)
    drops = [placed[parent] - placed[child] for child in placed.nodes for parent in parents[child]]
    is_chain = all(drop.imag == 0 > drop.real for drop in drops)
    assert is_chain or all(drop.imag > 1 for drop in drops)
    for other in (Placed(spec), Placed(spec, markov=True), Placed(spec, placed.rows, directed=True)):
        assert other[modes] == pytest.approx(placed[modes])


@pytest.mark.parametrize(
    "spec",
    [
        "(T|A) (L|S) (B|S) (E|T,L) (X|E) (D|E,B)",
        "(D|C) (G|D,I) (S|I) (L|G) (J|L,S) (H|G,J)",
        "(X|U) (M|X) (Y|M,U)",
        "(g) (a|g) (e|g,a) (x1|g) (d|e,x1) (c|d,a,x1)",
    ],
)
def test_arrows_cross_nothing_where_they_need_not(spec):
    placed = Placed(spec, directed=True)
    arrows = [(parent, child) for child, own in placed.model.parents.items() for parent in own]
    lines = {arrow: LineString([(placed[n].real, placed[n].imag) for n in arrow]) for arrow in arrows}
    assert not any(a.crosses(b) for a, b in combinations(lines.values(), 2))
    for name in placed.nodes:
        point = Point(placed[name].real, placed[name].imag)
        assert min(line.distance(point) for arrow, line in lines.items() if name not in arrow) > 0.6


@pytest.mark.parametrize("seed", range(12))
def test_plates_hold_only_their_members(seed):
    spec, _, options = random_figure("plates", seed)
    plates = [members.split(",") for members in options["plates"].values()]
    if seed % 4 == 0:  # the moral graph's terms, with no arrows
        spec = spec.replace("|", ",").split("; ")[-1]
    models, parts = parts_of([spec], plates=plates, markov=True)
    for part in (stages[0] for stages in parts):
        at = {
            models[0].all_modes[axis]: part.placement.points[node] for axis, node in part.mode_nodes.items()
        }
        for plate in (plate for plate in plates if plate[0] in at):
            box = MultiPoint([(at[name].real, at[name].imag) for name in plate]).envelope
            assert all(box.distance(Point(p.real, p.imag)) > 0.5 for n, p in at.items() if n not in plate)
