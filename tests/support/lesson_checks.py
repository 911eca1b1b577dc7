"""The answers and the claims of each lesson. A notebook's kernel imports this too, so it needs no pytest."""

import ast
import json
import re
from dataclasses import dataclass

import numpy as np

import interactome as ia


def run_cell(source, names):
    """The value of the last line, as a notebook shows it."""
    tree = ast.parse(source)
    last = tree.body.pop().value if tree.body and isinstance(tree.body[-1], ast.Expr) else ast.Constant(None)
    exec(compile(tree, source, "exec"), names)
    return eval(ast.unparse(last), names)


def check_answer(answer, names):
    """An answer needs no other answer, and pasting it changes nothing that the lesson goes on to use."""
    (code,) = re.findall(r"```python\n(.*?)```", answer, flags=re.DOTALL)
    assert "assert " in code
    pasted, state = dict(names), names["rng"].bit_generator.state
    run_cell(code, pasted)
    names["rng"].bit_generator.state = state  # go on with the numbers of a student who pastes nothing
    assert [name for name in names if pasted[name] is not names[name]] == []


def panels_of(diagram):
    return json.loads(diagram.to_bytes("json"))["panels"]


def modes_of(panel, kind):
    return sorted("".join(sorted(node["modes"])) for node in panel["nodes"] if node["kind"] == kind)


def edges_of(panel, only=None):
    """Each edge as the modes at its source and its target."""
    modes = {node["id"]: "".join(node["modes"]) for node in panel["nodes"]}
    return [
        modes[edge["source"]] + modes[edge["target"]] for edge in panel["edges"] if not only or edge[only]
    ]


def labels_of(panel, role):
    return sorted(label["text"] for label in panel["labels"] if label["role"] == role)


@dataclass
class Lesson:
    """A notebook that has run: its prose, its variables, and the values that its cells showed."""

    text: str
    names: dict
    values: list

    def __getitem__(self, name):
        return self.names[name]

    def shown(self, kind):
        return [value for value in self.values if isinstance(value, kind)]

    def pictures(self):
        return [panels_of(diagram) for diagram in self.shown(ia.Diagram)]

    def says(self, *phrases):
        text = " ".join(self.text.split())
        assert not (lacking := [phrase for phrase in phrases if phrase not in text]), lacking

    def has_legs_with_free_ends(self):
        networks = [p for panels in self.pictures() for p in panels if p["view"] in ("network", "cores")]
        return {node["shape"] for p in networks for node in p["nodes"] if node["kind"] == "mode"} == {"none"}


def check_tables(lesson):
    (comparison,) = lesson.shown(ia.Comparison)
    none, _, by_department, pairs, whole = comparison.rows
    assert (round(by_department.g2, 1), round(by_department.p, 4)) == (21.7, 0.0014)
    assert round(1 - by_department.g2 / none.g2, 2) == 0.99 and round(by_department.g2 - pairs.g2, 1) == 1.5
    assert min(comparison, key=lambda row: row.bic) == by_department
    assert min(comparison, key=lambda row: row.aic) == whole
    assert np.min(lesson["heights"]) > lesson["kl"](lesson["P"], lesson["Q"])

    energy, applied = lesson["H"]["Gender", "Dept"], lesson["fit"].margin("Gender", "Dept")
    men, women = applied
    assert energy.min() == energy[0, 1] and np.argmax(men / women) == 1 and applied.max() == men[0]
    lesson.says(f"{men[1]:.0f} men applied there, and {women[1]:.0f} women", f"{men[0]:.0f} men applied to A")


def check_graphs(lesson):
    assert lesson["found"].factors == lesson["ring"].factors
    assert lesson.shown(bool | float) == [0, True, True]
    assert lesson.shown(tuple) == [("ring", (6, 6, 6, 6), True)]

    _, _, (product,), (_, ring), (cores,), (_, bench, _) = lesson.pictures()
    assert lesson.has_legs_with_free_ends()
    assert (modes_of(product, "mode"), labels_of(product, "rank")) == (["i", "j"], ["r"])
    assert [len(group["members"]) for group in ring["groups"]] == [2, 2, 2, 2]
    assert labels_of(cores, "rank") == ["6"] * 4
    assert modes_of(bench, "copy") == ["Ben", "Cat"]


def ring_dimension(rng):
    """The rank of the Jacobian of a ring's cells by its cores' entries. A cell is linear in each core."""
    cores, units = list(rng.random((4, 2, 6, 2))), np.eye(24).reshape(24, 2, 6, 2)
    moved = ([*cores[:k], unit, *cores[k + 1 :]] for k in range(4) for unit in units)
    return np.linalg.matrix_rank([np.einsum("paq,qbr,rcs,sdp->abcd", *ring).ravel() for ring in moved])


def check_low_rank(lesson):
    winners = [min(game, key=lambda row: row.bic) for game in lesson.shown(ia.Comparison)]
    assert [row.spec for row in winners] == ["cyc(1..D)", "tr(2)"]
    assert all(0.01 < row.kl < 0.016 for row in winners)
    assert np.ptp(lesson["ends"]["cyc"]) < 1e-9 and np.ptp(lesson["ends"]["tr(2)"]) > 0.01
    assert min(lesson["errors"], key=lesson["errors"].get) == "tr(2)"
    assert lesson.has_legs_with_free_ends()

    ring, determined = winners[1], ring_dimension(lesson["rng"])
    assert np.isclose(ring.bic - ring.g2, determined * np.log(lesson["coins"].sum()))
    lesson.says(
        f"It has {ring.n_params} parameters",
        f"its df is {ring.df:,}, which is 1,296 less {determined}",
        f"{96 - determined} make no difference, and the table **determines** only {determined}",
    )


def check_contraction(lesson):
    (equation,), steps, (svd,), cuts = lesson.pictures()
    assert labels_of(equation, "rank") == ["j", "k", "m"] and lesson.shown(tuple) == [(2, 6)]
    assert modes_of(svd, "copy") == ["r"]
    assert [len(modes_of(stage, "tensor")) for stage in cuts] == [1, 2, 3, 4]
    lesson.says(f"from the vector takes {sum(step['cost'] for step in steps):,} multiplications")

    to_mps, contract, error, noise, wave = (
        lesson[n] for n in ("to_mps", "contract", "error", "noise", "wave")
    )
    for tensor, phrase in [(noise, "the cores hold {} numbers"), (wave, "The wave needs only {}.")]:
        cores = to_mps(tensor)
        assert np.allclose(contract(cores), tensor)
        assert lesson["bonds"](cores) == [
            np.linalg.matrix_rank(tensor.reshape(2**k, -1), 1e-9) for k in range(1, 8)
        ]
        lesson.says(phrase.format(sum(core.size for core in cores)))
    noisy = wave + 0.1 * noise
    assert error(noisy, 1) > 4 * error(noisy, 2) and error(noise, 2) > 0.8
    assert np.isclose(error(noisy, 2), np.linalg.norm(0.1 * noise) / np.linalg.norm(noisy), rtol=0.25)

    counts, signed, fit = lesson["counts"], contract(lesson["signed"]), lesson["fit"]
    assert lesson["signed"][0].min() < 0 < lesson["signed"][0].max()
    assert min(factor.min() for factor in fit.factors.values()) >= 0
    assert np.linalg.norm(fit.to_dense() - counts) > np.linalg.norm(signed - counts)
    lesson.says(*(f"a count of −{-corner:.2f}" for corner in (signed[0, 2], signed[2, 0])))


def check_bayesian_networks(lesson):
    (directed,), (moral,), (tree,), (messages,), (network,), steps = lesson.pictures()
    assert sorted(edges_of(directed, "arrow")) == ["DG", "GL", "IG", "IS"]
    married = set(map(frozenset, edges_of(moral))) - set(map(frozenset, edges_of(directed)))
    assert married == set(map(frozenset, edges_of(moral, "highlighted"))) == {frozenset("DI")}
    assert (modes_of(tree, "clique"), modes_of(tree, "separator")) == (["DGI", "GL", "IS"], ["G", "I"])
    modes = {node["id"]: "".join(node["modes"]) for node in messages["nodes"] if node["kind"] == "mode"}
    sent = {modes[m["source"]]: m["round"] for m in messages["messages"] if m["source"] in modes}
    assert sent == {"L": 1, "S": 1, "D": 2, "G": 3}  # the rounds in the code's comments
    assert modes_of(network, "copy") == ["D", "G", "I"] and modes_of(steps[0], "mode") == ["I"]
    assert lesson.shown(bool) == [True, True]

    assert all(np.allclose(lesson[f"p_{mode}"].sum(axis=0), 1) for mode in "DIGSL")
    exact = lesson["P"][..., 0, 1].sum(axis=(0, 2))
    assert np.allclose(lesson["belief"], exact)
    assert np.diff(lesson["from_p_G"]) > 0 > np.diff(lesson["from_p_S"])
    chance, (answer,) = exact[1] / exact.sum(), lesson.shown(np.ndarray)
    lesson.says(f"falls from 30 % to {100 * chance:.0f} %", f"close to the {100 * chance:.0f} %")
    assert abs(answer[1] - chance) < 0.01
    letters = lesson["counts"].sum(axis=(0, 1, 3)).T
    assert np.allclose(lesson["fit"].factors["L", "G"], letters / letters.sum(axis=0))


CLAIMS = {
    "1_tables.ipynb": check_tables,
    "2_graphs.ipynb": check_graphs,
    "3_low_rank.ipynb": check_low_rank,
    "4_contraction.ipynb": check_contraction,
    "5_bayesian_networks.ipynb": check_bayesian_networks,
}
