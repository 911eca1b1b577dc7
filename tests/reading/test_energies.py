import json

import numpy as np
import pytest
import xarray as xr
from dense_oracle import margin_of, theta_of
from r_oracle import ask_r
from random_models import random_model

import interactome as ia
from interactome.solver.results.energies import strengths


def random_fit(seed, *, zeros, hierarchical=None):
    rng = np.random.default_rng(seed)
    model = random_model(rng, hierarchical=hierarchical)
    data = rng.gamma(2, size=model.shape) * (rng.random(model.shape) < (0.5 if zeros else 1))
    data.flat[-1] += 0.1
    return ia.fit(data, model, tol=1e-6)


def axes_of(fit, term):
    return [fit.dims.index(mode) for mode in term]


def ranked(fit):
    found = strengths(fit.product, fit.model.term_axes)
    return {tuple(fit.model.modes[axis] for axis in term): value for term, value in found.items()}


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("seed", range(40))
def test_they_add_up_to_the_fit_and_are_infinite_just_where_a_margin_is_zero(seed, zeros):
    fit = random_fit(seed, zeros=zeros, hierarchical=seed % 2 == 0)
    energies, dense = fit.energies(), fit.to_dense()
    assert list(energies) == [(), *fit.model.terms]
    total = np.zeros(dense.shape)
    for term, energy in energies.items():
        axes = axes_of(fit, term)
        np.testing.assert_array_equal(np.isposinf(energy), margin_of(dense, axes) == 0)
        total += np.expand_dims(energy, [axis for axis in range(dense.ndim) if axis not in axes])
        for axis in range(len(term) * fit.model.is_hierarchical):
            np.testing.assert_allclose(energy.sum(axis, where=np.isfinite(energy)), 0, atol=1e-8)
    np.testing.assert_allclose(np.exp(-total), dense, rtol=1e-8)


@pytest.mark.parametrize("seed", range(10))
def test_with_a_removed_term_they_are_the_papers_sums_of_theta(seed):
    data = np.random.default_rng(seed).gamma(2, size=(3, 4, 2, 3))
    fit = ia.fit(data, "(1,2,3) (1,4) (2,4) - (1,3)")
    theta = theta_of(fit.to_dense())
    for term, energy in list(fit.energies().items())[1:]:
        own = theta[tuple(slice(1, None) if mode in term else 0 for mode in fit.dims)]
        for axis in range(own.ndim):
            own = own.cumsum(axis)
        np.testing.assert_allclose(energy, np.pad(-own, (1, 0)), atol=1e-9)


@pytest.mark.parametrize("spec", ["body(2)", "body(3)", "(Class,Sex,Age) (Class,Age,Survived)"])
def test_beside_zeros_neither_the_order_of_levels_nor_the_gauge_plays_a_part(tables, spec):
    table = ia.fit(tables / "titanic.csv", "body(4)")
    fit, mirrored = (
        ia.fit(cells, spec, modes=table.dims, tol=1e-12)
        for cells in (table.to_dense(), np.flip(table.to_dense()))
    )
    logs = list(mirrored.product.logs)
    first, second = [k for k, scope in enumerate(mirrored.product.scopes) if scope[0] == 0][:2]
    logs[first], logs[second] = (logs[first].T + np.arange(4)).T, (logs[second].T - np.arange(4)).T
    mirrored.product = mirrored.product._replace(logs=logs)
    for term, energy in fit.energies().items():
        np.testing.assert_allclose(np.flip(mirrored.energies()[term]), energy, atol=1e-6)


def test_they_are_minus_the_parameters_of_loglin(tables):
    energies = ia.fit(tables / "hair_eye_color.csv", "body(2)", tol=1e-12).energies()
    wanted = ask_r(
        "m <- loglin(HairEyeColor, list(1:2, c(1,3), 2:3), param=TRUE, eps=1e-10, iter=99, print=FALSE)\n"
        "for (p in m$param) say(p)"
    )
    for energy, parameters in zip(energies.values(), wanted, strict=True):
        np.testing.assert_allclose(-np.ravel(energy, "F"), parameters, atol=1e-8)


def test_an_xarray_keeps_its_labels():
    data = xr.DataArray([[1, 2, 3], [4, 5, 7]], coords={"a": ["x", "y"], "b": [5, 6, 7]})
    energy = ia.fit(data, "modes b, a; (a,b)").energies()["b", "a"]
    assert energy.dims == ("b", "a") and list(energy["a"]) == ["x", "y"]


def test_a_factors_strength_is_what_a_decomposable_fit_loses_without_it(tables):
    table, terms = tables / "titanic.csv", [("Class", "Age"), ("Class", "Survived"), ("Sex", "Survived")]

    def fitted(terms):
        return ia.fit(table, " ".join(f"({a},{b})" for a, b in terms))

    whole = fitted(terms)
    losses = {t: fitted(set(terms) - {t}).score(table).kl - whole.score(table).kl for t in terms}
    assert ranked(whole) == pytest.approx(losses)
    assert list(ranked(whole)) == sorted(losses, key=losses.get, reverse=True)


def test_a_perfect_association_is_the_strongest_though_its_finite_energies_are_zero():
    data = np.einsum("ab,bc->abc", np.eye(2), [[2, 1], [1, 2]])
    assert next(iter(ranked(ia.fit(data, "(1,2) (2,3)")).items())) == (("1", "2"), pytest.approx(np.log(2)))


def test_in_a_loop_strength_is_net_of_the_other_interactions(tables):
    table = tables / "ucb_admissions.csv"
    fit = ia.fit(table, "body(2)")
    term, strength = list(ranked(fit).items())[-1]
    refitted = ia.fit(table, "(Admit,Dept) (Gender,Dept)").score(table).kl - fit.score(table).kl
    assert term == ("Admit", "Gender") and refitted <= strength < 2 * refitted


@pytest.mark.parametrize("seed", range(20))
def test_strength_is_finite_on_any_model(seed):
    found = ranked(random_fit(seed, zeros=True))
    assert all(0 <= strength < np.inf for strength in found.values())


def test_the_report_ranks_the_interactions(run, tables):
    table = tables / "titanic.csv"
    wanted = ranked(ia.fit(table, "body(2)"))
    listed = json.loads(run("fit", table, "body(2)", "--json").out)["interactions"]
    assert [(tuple(entry["term"]), entry["strength"]) for entry in listed] == list(wanted.items())
    lines = run("fit", table, "body(2)").out.partition("Interactions")[2].splitlines()[1:]
    assert [line.split()[:2] for line in lines] == [
        [f"({a},{b})", f"{kl:.4f}"] for (a, b), kl in wanted.items()
    ]
    assert "Interactions" not in run("fit", table, "body(1)").out


def test_too_many_interactions_are_not_ranked(run):
    np.save("cube.npy", np.ones((2,) * 11))
    assert "too many or too large to rank" in run("fit", "cube.npy", "body(D)").out
