"""What a fit with hidden modes gives."""

import json
import zipfile

import numpy as np
import pytest
import scipy.sparse
import tensorly as tl
import xarray as xr
from joint_oracle import joint, summed

import interactome as ia

SPECS = ["cp(3)", "tucker(2,3,2)", "tt(2,3)", "tr(2)", "modes c,a,b; cp(2) (a,c)"]


@pytest.fixture(scope="module")
def data():
    return np.random.default_rng(0).poisson(np.random.default_rng(1).gamma(2, 10, (4, 5, 3)))


@pytest.fixture(scope="module", params=SPECS)
def fit(request, data):
    return ia.fit(data, request.param, modes=list("abc"), starts=1, tol=1e-2)


def test_factors_margins_and_cells_agree_with_the_joint_tensor(fit):
    model, dense = fit.model, fit.to_dense()
    whole, in_model_order = joint(model, fit.factors.values()), list(map(fit.dims.index, model.modes))
    assert tuple(fit.factors) == model.factors
    np.testing.assert_allclose(summed(model, fit.factors.values()), dense.transpose(in_model_order))
    for axis in model.hidden_axes:
        margin = fit.margin(model.all_modes[axis], 2)
        np.testing.assert_allclose(margin, np.einsum(whole, range(whole.ndim), [axis, 1]))
        assert (np.diff(margin.sum(axis=1)) <= 0).all()
    np.testing.assert_allclose(fit.at(np.argwhere(dense)), dense.ravel())
    np.testing.assert_allclose(fit.to_dask(chunks=2).compute(), dense)


def test_the_network_has_the_numbers(fit):
    network = ia.tensor_network(fit)
    np.testing.assert_allclose(network.contract(), fit.to_dense())
    np.testing.assert_allclose(
        ia.coarse_grain(network).to_quimb().contract(output_inds=fit.dims).data, fit.to_dense()
    )


@pytest.mark.parametrize(
    ("spec", "rebuild"),
    [
        ("cp(3)", tl.cp_to_tensor),
        ("tucker(2)", tl.tucker_to_tensor),
        ("tt(2)", tl.tt_to_tensor),
        ("tr(2)", tl.tr_to_tensor),
    ],
)
def test_tensorly_rebuilds_it(data, spec, rebuild):
    fit = ia.fit(data, spec, starts=1, tol=1e-2)
    np.testing.assert_allclose(rebuild(ia.coarse_grain(ia.tensor_network(fit)).to_tensorly()), fit.to_dense())


def test_a_saved_fit_is_version_2_only_where_it_must_be(fit, data, tmp_path):
    fit.save(tmp_path / "hidden.fit")
    ia.fit(data, "body(2)").save(tmp_path / "plain.fit")
    for name, version in (("hidden.fit", 2), ("plain.fit", 1)):
        with zipfile.ZipFile(tmp_path / name) as archive:
            assert json.loads(archive.read("fit.json"))["version"] == version
    loaded = ia.load(tmp_path / "hidden.fit")
    assert (loaded.model, loaded.starts, repr(loaded)) == (fit.model, fit.starts, repr(fit))
    np.testing.assert_array_equal(loaded.to_dense(), fit.to_dense())


def test_a_formula_survives_saving_with_or_without_hidden_modes(data, tmp_path):
    for spec in ("P[a,b,c] = F[b,a] g[a] H[b,c]", "hidden r=2; P[a,b,c] = F[r,a,b] g[r] H[c,r]"):
        fit = ia.fit(data, spec, starts=1)
        fit.save(tmp_path / "formula.fit")
        loaded = ia.load(tmp_path / "formula.fit")
        assert loaded.model == fit.model and loaded.model.tensors
        np.testing.assert_allclose(ia.tensor_network(loaded).contract(), fit.to_dense())


def test_factors_read_as_probabilities(data):
    first, *profiles = (fit := ia.fit(data, "cp(3)", starts=1)).factors.values()
    np.testing.assert_allclose(first, fit.margin(1, "r"))
    for mode, profile in enumerate(profiles, 2):
        np.testing.assert_allclose(profile, fit.margin(mode, "r") / fit.margin("r"))
    fit = ia.fit(data, "tucker(2)", starts=1)
    np.testing.assert_allclose(fit.factors["r1", "r2", "r3"], fit.margin("r1", "r2", "r3"))
    fit = ia.fit(data, "modes x1..x3; hidden z1..z3=2; chain(z1..z3) zip(z1..z3: x1..x3)", starts=1)
    np.testing.assert_allclose(fit.factors["z2", "z3"].sum(axis=1), 1)
    np.testing.assert_allclose(fit.factors["x2", "z2"].sum(axis=0), 1)


def test_rows_are_scored_as_their_array_is(data):
    matrix = data[:, :, 0] * (data[:, :, 1] > 15)
    fit = ia.fit(matrix, "cp(2)")
    assert fit.score(scipy.sparse.coo_array(matrix)).to_dict() == pytest.approx(fit.score(matrix).to_dict())
    assert fit.score(matrix).df == 20 - 2 * (4 + 5 - 2)


def test_xarray_labels_come_back(data):
    array = xr.DataArray(data, dims=list("abc"), coords={"c": list("xyz")})
    fit = ia.fit(array, "modes c,b,a; cp(2)", starts=1)
    assert fit.factors["c", "r"].dims == ("c", "r") and list(fit.margin("r", "c").c) == list("xyz")
    xr.testing.assert_allclose(fit.margin("r", "c").sum("r"), array.sum(["a", "b"]), rtol=1e-4)


@pytest.mark.parametrize(
    ("ask", "message"),
    [(ia.Fit.theta, "has no θ"), (ia.Fit.eta, "has no η"), (lambda fit: fit.margin(4), "no mode")],
)
def test_what_it_cannot_give(data, ask, message):
    with pytest.raises(ia.InteractomeError, match=message):
        ask(ia.fit(data, "cp(1)", starts=1))


def test_the_commands(run, tables):
    table = tables / "hair_eye_color.csv"
    status, out, _ = run("fit", table, "cp(2)", "--starts", "3", "--seed", "4", "-o", "two.fit")
    assert status == 0 and "of 3 reached the best KL" in out
    assert ia.load("two.fit").iterations == ia.fit(table, "cp(2)", starts=3, seed=4).iterations
    assert "E-step" in run("explain", "two.fit").out
    status, out, err = run("fit", table, "cp(2)", "--max-iter", "2", "--json")
    assert status == 1 and "did not converge" in err and json.loads(out)["starts"]["tried"] == 5
    rows = json.loads(run("compare", table, "body(1)", "cp(2)", "cp(3)", "--json").out)["rows"]
    assert [row["n_params"] for row in rows] == [8, 16, 24] and rows[0]["g2"] > rows[1]["g2"] > rows[2]["g2"]
