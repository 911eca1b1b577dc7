"""Things that play the same part lie alike, at any size and whatever their names and order."""

import random
import string
from itertools import pairwise, product

import numpy as np
import pytest
from scene_checks import crossings, faults, scene_of


class Shuffled:
    """Tensors, each a list of modes, written with random names in a random order.

    A mode is a tuple. It is visible if it starts with "x" or "y", and with `hidden=False` in any case.
    """

    def __init__(self, tensors, view, *, hidden=True):
        rng = random.Random(str(tensors))
        modes = sorted({mode for tensor in tensors for mode in tensor})
        pool = [letter + digit for letter in string.ascii_lowercase for digit in ("", *"123")]
        self.names = dict(zip(modes, rng.sample(pool, len(modes)), strict=True))
        visible = [self.names[mode] for mode in modes if mode[0] in "xy" or not hidden]
        left = ",".join(rng.sample(visible, len(visible)))
        lists = [",".join(self.names[mode] for mode in rng.sample(tensor, len(tensor))) for tensor in tensors]
        rng.shuffle(lists)
        formula = f"P[{left}] = " + " ".join(f"T{number}[{text}]" for number, text in enumerate(lists))
        spec = formula if hidden else f"modes {left}; " + " ".join(f"({text})" for text in lists)
        scene = scene_of(spec, view)
        assert faults(scene) == []
        (self.panel,) = scene["panels"]

    def _at(self, modes, kinds):
        names = {self.names[mode] for mode in modes}
        (node,) = (n for n in self.panel["nodes"] if n["kind"] in kinds and set(n["modes"]) == names)
        return complex(node["x"], node["y"])

    def modes(self, modes):
        return np.array([self._at([mode], ("mode", "hidden")) for mode in modes])

    def boxes(self, tensors):
        return np.array([self._at(tensor, ("tensor", "core", "factor")) for tensor in tensors])


def row(letter, count):
    return [(letter, k) for k in range(count)]


def train(count, bond, *legs):
    return [
        [*((leg, k) for leg in legs), *((bond, j) for j in (k - 1, k) if 0 <= j < count - 1)]
        for k in range(count)
    ]


def lattice_steps(rows, columns):
    sites = np.arange(rows * columns).reshape(rows, columns)
    return [step for line in [*sites.tolist(), *sites.T.tolist()] for step in pairwise(line)]


def all_equal(values):
    return np.abs(values - values[0]).max() < 1e-4


def is_level(points):
    """In one row, in order and evenly spaced."""
    return all_equal(points.imag) and all_equal(np.diff(points))


def are_upright(legs):
    return all_equal(legs) and abs(legs[0].real) < 1e-4


@pytest.mark.parametrize("count", [3, 4, 9])
@pytest.mark.parametrize(
    ("view", "hidden"), [("interactions", True), ("interactions", False), ("markov", True)]
)
def test_a_chain_with_a_leaf_on_each_link_is_a_comb(count, view, hidden):
    states, leaves = row("z", count), row("x", count)
    drawn = Shuffled(
        [*map(list, pairwise(states)), *map(list, zip(states, leaves, strict=True))], view, hidden=hidden
    )
    assert is_level(drawn.modes(states))
    assert are_upright(drawn.modes(leaves) - drawn.modes(states))


def test_the_cores_of_a_comb_have_their_legs_where_the_leaves_were():
    states, leaves = row("z", 4), row("x", 4)
    drawn = Shuffled([*map(list, pairwise(states)), *map(list, zip(states, leaves, strict=True))], "cores")
    assert (drawn.modes(leaves).imag < drawn.boxes([state] for state in states).imag).all()


def test_a_comb_goes_on_in_line_at_an_end_that_has_more():
    states, leaves = row("z", 4), row("x", 4)
    tensors = [[states[0]], *map(list, pairwise(states)), *map(list, zip(states, leaves, strict=True))]
    drawn = Shuffled(tensors, "interactions")
    assert all_equal(np.append(drawn.modes(states), drawn.boxes(tensors[:1])).imag)
    assert are_upright(drawn.modes(leaves) - drawn.modes(states))


@pytest.mark.parametrize("sizes", [(3, 2), (4, 3), (3, 3), (3, 5), (5, 4, 3), (4, 3, 3, 2)])
@pytest.mark.parametrize("view", ["interactions", "markov"])
def test_sets_joined_only_to_the_next_are_layers(sizes, view):
    layers = [row(letter, size) for letter, size in zip("xabc", sizes, strict=False)]
    drawn = Shuffled([list(pair) for low, high in pairwise(layers) for pair in product(low, high)], view)
    assert all(is_level(np.sort(drawn.modes(layer))) for layer in layers)
    assert (np.diff([drawn.modes(layer)[0].imag for layer in layers]) > 0).all()


@pytest.mark.parametrize("sizes", [(4, 2), (4, 3), (3, 3), (5, 4)])
def test_two_layers_need_no_hidden_modes(sizes):
    layers = row("a", sizes[0]), row("b", sizes[1])
    drawn = Shuffled([*map(list, product(*layers))], "interactions", hidden=False)
    assert all(is_level(np.sort(drawn.modes(layer))) for layer in layers)
    assert all_equal(drawn.boxes(product(*layers)).imag)


@pytest.mark.parametrize("count", [3, 4, 12])
def test_a_train_is_level_with_upright_legs(count):
    cores = train(count, "r", "x")
    drawn = Shuffled(cores, "network")
    assert is_level(drawn.boxes(cores))
    assert are_upright(drawn.modes(row("x", count)) - drawn.boxes(cores))


@pytest.mark.parametrize("count", [2, 3, 4, 7])
def test_an_operator_has_one_leg_up_and_one_down(count):
    cores = train(count, "r", "x", "y")
    drawn = Shuffled(cores, "network")
    first, second = (drawn.modes(row(leg, count)) - drawn.boxes(cores) for leg in "xy")
    assert is_level(drawn.boxes(cores))
    assert first == pytest.approx(-second, abs=1e-4)
    assert first.real == pytest.approx(0, abs=1e-4)


@pytest.mark.parametrize("count", [3, 4, 7])
@pytest.mark.parametrize(
    "legs",
    [("i", "i"), ("x", "x"), ("xi", "i"), ("i", "ij", "j")],
    ids=["inner product", "Born machine", "operator on a train", "expectation"],
)
def test_trains_make_a_ladder(count, legs):
    trains = [train(count, bond, *letters) for bond, letters in zip("abc", legs, strict=False)]
    drawn = Shuffled([core for cores in trains for core in cores], "network")
    assert crossings(drawn.panel) == 0
    assert all(is_level(drawn.boxes(cores)) for cores in trains)
    assert all(are_upright(drawn.boxes(one) - drawn.boxes(other)) for one, other in pairwise(trains))
    if "x" in legs[0]:
        assert all_equal(drawn.modes(row("x", count)) - drawn.boxes(trains[0]))


@pytest.mark.parametrize(
    ("count", "operators", "opened"),
    [(3, [[1]], []), (5, [[0], [3]], []), (6, [[2, 3]], []), (5, [], [1]), (7, [[1]], [3, 4])],
)
def test_a_ladder_keeps_its_shape_where_an_operator_or_open_legs_part_a_rung(count, operators, opened):
    ket, bra = train(count, "a", "i"), train(count, "b", "i")
    for k in (k for operator in operators for k in operator):
        bra[k][0] = ("j", k)
    for k in opened:
        ket[k][0], bra[k][0] = ("x", k), ("y", k)
    between = [[(leg, k) for leg in "ij" for k in operator] for operator in operators]
    drawn = Shuffled([*ket, *bra, *between], "network")
    top, bottom = drawn.boxes(ket), drawn.boxes(bra)
    assert is_level(top)
    assert are_upright(top - bottom)
    assert drawn.boxes(between) == pytest.approx([(top + bottom)[k].mean() / 2 for k in operators], abs=1e-4)


def test_a_ladder_with_tails_is_no_wider_than_it_need_be():
    ket, bra = train(4, "a", "i"), train(4, "b", "i")
    ket[3][0], bra[3][0] = ("x", 3), ("y", 3)
    assert is_level(Shuffled([*ket, *bra], "network").boxes(ket))


@pytest.mark.parametrize(("count", "starts"), [(4, [1]), (4, [0, 2]), (5, [0]), (6, [0, 2, 4, 1, 3])])
def test_a_train_stays_level_under_gates(count, starts):
    cores, wires, gates = train(count, "r", "i"), row("i", count), []
    for number, k in enumerate(starts):
        gates.append([*wires[k : k + 2], ("u", number, k), ("u", number, k + 1)])
        wires[k : k + 2] = gates[-1][2:]
    legs = dict(zip(wires, row("x", count), strict=True))
    tensors = [[legs.get(mode, mode) for mode in tensor] for tensor in cores + gates]
    drawn = Shuffled(tensors, "network")
    assert is_level(drawn.boxes(tensors[:count]))
    assert are_upright(np.sort(drawn.boxes(tensors[:count])) - np.sort(drawn.modes(row("x", count))))
    assert crossings(drawn.panel) == 0


@pytest.mark.parametrize(("rows", "columns"), [(3, 3), (3, 4), (5, 4)])
def test_the_legs_of_a_lattice_of_tensors_are_parallel(rows, columns):
    steps, legs = lattice_steps(rows, columns), row("x", rows * columns)
    cores = [[leg, *(("r", *step) for step in steps if leg[1] in step)] for leg in legs]
    drawn = Shuffled(cores, "network")
    assert all_equal(drawn.modes(legs) - drawn.boxes(cores))
    assert crossings(drawn.panel) == 0


@pytest.mark.parametrize(("rows", "columns"), [(2, 3), (3, 3), (4, 5)])
@pytest.mark.parametrize("hidden", [True, False])
def test_the_leaves_of_a_lattice_of_modes_are_parallel(rows, columns, hidden):
    sites, leaves = row("z", rows * columns), row("x", rows * columns)
    pairs = [[sites[a], sites[b]] for a, b in lattice_steps(rows, columns)]
    drawn = Shuffled([*pairs, *map(list, zip(sites, leaves, strict=True))], "markov", hidden=hidden)
    assert all_equal(drawn.modes(leaves) - drawn.modes(sites))
    assert crossings(drawn.panel) == 0


@pytest.mark.parametrize(("rows", "columns"), [(2, 3), (3, 3), (4, 5)])
def test_the_legs_of_a_coarse_grained_lattice_are_parallel(rows, columns):
    sites = row("x", rows * columns)
    drawn = Shuffled([[sites[a], sites[b]] for a, b in lattice_steps(rows, columns)], "cores", hidden=False)
    assert all_equal(drawn.modes(sites) - drawn.boxes([site] for site in sites))


@pytest.mark.parametrize("count", [4, 5, 6, 8, 11])
@pytest.mark.parametrize("frames", [True, False], ids=["hierarchical Tucker", "tree network"])
def test_a_hierarchy_has_its_legs_in_one_row(count, frames):
    def below(start, stop):
        """The mode above these legs, and the tensors under it."""
        if stop - start == 1:
            return (("r", start), [[("x", start), ("r", start)]]) if frames else (("x", start), [])
        (left, first), (right, second) = below(start, (start + stop) // 2), below((start + stop) // 2, stop)
        return ("r", start, stop), [*first, *second, [left, right, ("r", start, stop)]]

    tensors = below(0, count)[1]
    tensors[-1].pop()
    drawn = Shuffled(tensors, "network")
    legs, heights = drawn.modes(row("x", count)), drawn.boxes(tensors).imag
    assert is_level(np.sort(legs))
    assert legs[0].imag < heights.min() <= heights[:-1].max() < heights[-1]
    assert crossings(drawn.panel) == 0


@pytest.mark.parametrize("count", [4, 8, 16])
def test_a_mera_has_its_legs_in_one_row(count):
    wires, tensors = row("x", count), []
    while (size := len(wires)) > 2:
        for k in range(1, size - 1, 2):
            tensors.append([*wires[k : k + 2], ("u", size, k), ("u", size, k + 1)])
            wires[k : k + 2] = tensors[-1][2:]
        tensors += [[*wires[k : k + 2], ("w", size, k)] for k in range(0, size, 2)]
        wires = [("w", size, k) for k in range(0, size, 2)]
    drawn = Shuffled([*tensors, wires], "network")
    assert is_level(np.sort(drawn.modes(row("x", count))))
    assert crossings(drawn.panel) == 0


@pytest.mark.parametrize(("count", "depth"), [(4, 3), (6, 4), (8, 5)])
def test_a_circuit_leads_from_one_row_of_legs_to_another(count, depth):
    wires, gates = row("x", count), []
    for layer in range(depth):
        for k in range(layer % 2, count - 1, 2):
            gates.append([*wires[k : k + 2], ("r", layer, k), ("r", layer, k + 1)])
            wires[k : k + 2] = gates[-1][2:]
    outputs = dict(zip(wires, row("y", count), strict=True))
    drawn = Shuffled([[outputs.get(mode, mode) for mode in gate] for gate in gates], "network")
    heights = drawn.modes([*row("x", count), *row("y", count)]).imag.round(4)
    assert np.unique(heights, return_counts=True)[1].tolist() == [count, count]
    assert crossings(drawn.panel) == 0


def test_a_train_with_double_bonds_is_still_level():
    cores = [first + second for first, second in zip(train(4, "a", "x"), train(4, "b"), strict=True)]
    drawn = Shuffled(cores, "network")
    assert is_level(drawn.boxes(cores))
    assert are_upright(drawn.modes(row("x", 4)) - drawn.boxes(cores))


@pytest.mark.parametrize(("chains", "count"), [("ab", 3), ("ab", 5), ("abc", 4)])
def test_the_chains_of_a_factorial_model_are_rows(chains, count):
    steps = [list(step) for chain in chains for step in pairwise(row(chain, count))]
    drawn = Shuffled(
        [*steps, *([(letter, k) for letter in f"x{chains}"] for k in range(count))], "interactions"
    )
    assert all(is_level(drawn.modes(row(letter, count))) for letter in f"x{chains}")


@pytest.mark.parametrize(("count", "width"), [(5, 3), (6, 3), (11, 3), (8, 4)])
def test_the_cores_of_sliding_windows_are_level(count, width):
    windows = [row("x", count)[k : k + width] for k in range(count - width + 1)]
    assert is_level(Shuffled(windows, "cores", hidden=False).boxes(windows))


@pytest.mark.parametrize("count", [5, 6, 7, 8])
def test_all_pairs_make_a_regular_polygon(count):
    modes = row("x", count)
    corners = Shuffled([[a, b] for a in modes for b in modes if a < b], "interactions", hidden=False).modes(
        modes
    )
    corners -= corners.mean()
    assert np.abs(corners[:, None] * np.exp(2j * np.pi / count) - corners).min(axis=1).max() < 1e-2


def test_the_squares_of_all_pairs_of_six_are_mirrored_and_each_is_midway():
    modes = row("x", 6)
    pairs = [[a, b] for a in modes for b in modes if a < b]
    drawn = Shuffled(pairs, "interactions", hidden=False)
    squares, ends = drawn.boxes(pairs), np.array([drawn.modes(pair) for pair in pairs]).T
    assert np.abs(squares - ends[0]) == pytest.approx(np.abs(squares - ends[1]), abs=1e-2)
    squares -= ends.mean()
    assert np.abs(squares[:, None] + squares.conj()).min(axis=1).max() < 1e-2
    assert all(len(edge["points"]) == 2 for edge in Shuffled(pairs, "markov", hidden=False).panel["edges"])


@pytest.mark.parametrize(
    "spec",
    [
        "modes 1..5; tt(2)",
        "modes x1..x4; hidden z1..z4; chain(z1..z4) zip(z1..z4: x1..x4)",
        "p[x1..x3] = B[z3,x3] B[z2,x2] B[z1,x1] A[z2,z3] A[z1,z2] π[z1]",
        "p[x1..x3] = B[z3,x3] B[z2,x2] B[z1,x1] A[z2,z3] A[z1,z2] ω[z3]",
        "M[i,k] = A[i,j] B[j,k]",
    ],
)
def test_a_row_reads_from_left_to_right(spec):
    xs = [
        node["x"] for node in scene_of(spec, "interactions")["panels"][0]["nodes"] if node["kind"] == "mode"
    ]
    assert xs == sorted(xs)
