from itertools import combinations

import numpy as np
import pytest
from random_models import random_model
from scipy.special import logsumexp

import interactome as ia
from interactome.solver.contraction.pairwise import run
from interactome.solver.contraction.product import Product
from interactome.solver.methods.problem import DenseProblem
from interactome.solver.planning import find_blocks, make_plan


def plan_of(spec, **sizes):
    return make_plan(ia.parse(spec, **sizes))


@pytest.mark.parametrize("seed", range(60))
def test_blocks_span_exactly_the_terms_with_parameters(seed):
    model = random_model(np.random.default_rng(seed), most_modes=6)
    spanned = {
        term
        for block in find_blocks(model)
        for length in range(1, len(block.axes) + 1)
        for term in combinations(block.axes, length)
        if set(block.anchored) <= set(term)
    }
    assert spanned == {term for term in model.term_axes if all(model.shape[axis] > 1 for axis in term)}


@pytest.mark.parametrize("seed", range(60))
def test_only_a_decomposable_model_is_all_closed_form(seed):
    drawn = random_model(np.random.default_rng(seed), most_modes=8)
    model = ia.Model(drawn.modes, drawn.term_axes)
    assert (not make_plan(model).iterated) == model.is_decomposable


def test_trees_hanging_from_a_ring_are_not_iterated():
    plan = plan_of("cyc(1..4) chain(4..6) (2,7,8) (9)")
    assert {block.axes for block in plan.iterated} == {(0, 1), (1, 2), (2, 3), (0, 3)}


@pytest.mark.parametrize(("spec", "order", "largest"), [("cyc(1..D)", 200, 4**2), ("grid(8)", 64, 4**9)])
def test_contractions_stay_narrow(spec, order, largest):
    assert plan_of(spec, shape=(4,) * order).sweep_cost.largest <= largest


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("(a,b) (b,c)", "Multiply P(a,b) P(c | b). This closed form is exact"),
        ("cyc(a,b,c) (c,d)", "straight from the margins: P(d | c)"),
        ("cyc(a,b,c)", "The cost depends on the sizes"),
        ("(a,b,c) - (a,b)", "(a,b,c′)"),
        ("modes 1..5=30; cyc(1..D)", "never forms the dense tensor"),
        ("modes 1..4=9; body(3)", "works on the dense tensor"),
        ("modes 1..100=9; body(2)", "a fit would be refused"),
        ("modes 1..1000=9999; cyc(1..D)", "9.05e3999 cells"),
        ("modes 1..2=1; (1,2)", "nothing is iterated"),
    ],
)
def test_the_plan_explains_itself(spec, words):
    assert words in str(plan_of(spec))


@pytest.mark.parametrize("seed", range(15))
def test_margins_are_exact_for_factors_of_any_range(seed):
    rng = np.random.default_rng(seed)
    logs = rng.uniform(-2000, 2000, (4, 4, 4))
    logs[rng.random(logs.shape) < 0.2] = -np.inf
    a, b, c, d = logs
    whole = a[:, :, None, None] + b[:, :, None] + c + d[:, None, None]
    margin = Product(list(logs), [(0, 1), (1, 2), (2, 3), (0, 3)], (4,) * 4).log_margin((0, 2))
    np.testing.assert_allclose(margin, logsumexp(whole, axis=(1, 3)))


@pytest.mark.parametrize("spec", ["cyc(1..5)", "body(3)", "(1,2,3) (3,4,5) (1,5) - (1,2)"])
def test_the_hessian_product_is_the_derivative_of_the_margins(spec):
    rng = np.random.default_rng(0)
    plan = plan_of(spec, shape=(3, 9, 2, 8, 4))
    wanted = [np.zeros([plan.shape[axis] for axis in block.axes]) for block in plan.iterated]
    problem = DenseProblem(plan.tree, plan.iterated, wanted)
    point, direction = rng.normal(size=(2, len(problem.free))) * problem.free
    ahead, behind = (problem.evaluate(point + step * direction).margins for step in (1e-6, -1e-6))
    product = problem.evaluate(point).hessian(direction)
    np.testing.assert_allclose(product, (ahead - behind) / 2e-6, atol=1e-6 * np.abs(product).max())


def test_scaling_goes_on_where_newton_steps_would_not_fit_in_memory(monkeypatch):
    monkeypatch.setattr("interactome.solver.methods.problem.memory_limit", lambda: 0)
    with pytest.warns(ia.ConvergenceWarning, match="after 60 iterations"):
        ia.fit(np.random.default_rng(0).random((3, 3, 3)), "body(2)", tol=1e-30, max_iter=60)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_acceleration_keeps_a_sparse_fit_to_few_contractions(seed, monkeypatch):
    """It takes 150 to 340. Plain IPF, with Newton steps where it crawls, takes 560 to 5,300."""
    contractions = []

    def counting(program, slots, contract):
        return run(program, slots, lambda *step: contractions.append(1) or contract(*step))

    monkeypatch.setattr("interactome.solver.methods.problem.run", counting)
    assert ia.fit(np.random.default_rng(seed).poisson(0.3, (8,) * 4), "body(3)").converged
    assert 0 < len(contractions) <= 450
