"""Every form of data gives the same fit, at the cost that suits it."""

import tracemalloc
import warnings

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from joint_oracle import kl

import interactome as ia
from interactome.solver.contraction import rows
from interactome.solver.methods.hidden import likelihood, tiles

pytestmark = pytest.mark.filterwarnings("ignore::interactome.ConvergenceWarning")
FEW_SWEEPS = {"starts": 1, "max_iter": 8}


def as_frame(array):
    cells = np.argwhere(np.ones(array.shape))
    return pd.DataFrame(cells, columns=list("abcd")).assign(count=array.ravel())


def peak_memory(call):
    tracemalloc.start()
    try:
        return call(), tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("spec", ["cp(3)", "tr(2)", "modes d,b,a,c; tucker(2) (a,c)"])
@pytest.mark.parametrize("missing", [0, 0.2])
def test_every_form_gives_the_same_sweeps(spec, missing, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    data = np.where(rng.random((5, 4, 6, 3)) < missing, np.nan, rng.poisson(2, (5, 4, 6, 3)))
    kept, gaps = data.copy(), np.isnan(data)
    np.save(tmp_path / "data.npy", np.asfortranarray(data, dtype=np.float32))

    def fitted(given, **options):
        return ia.fit(given, spec, modes=list("abcd"), **FEW_SWEEPS, **options).to_dense()

    expected = fitted(data)
    found = [fitted(da.from_array(data, chunks=3))]
    monkeypatch.setattr(tiles, "_KEPT", 0)
    monkeypatch.setattr(tiles, "_BLOCK", 50)
    found.append(fitted(np.load(tmp_path / "data.npy", mmap_mode="r")))
    found.append(fitted(da.from_array(np.nan_to_num(data, nan=-1), chunks=(3, 4, 4, 3)), missing=gaps))
    monkeypatch.setattr(likelihood, "_CELLS_A_ROW", 0)
    monkeypatch.setattr(rows, "_CHUNK", 500)
    monkeypatch.setattr(rows, "_DENSE_CELLS", 0)
    listed = as_frame(data).dropna() if missing else as_frame(data).query("count > 0")
    with warnings.catch_warnings(action="ignore", category=ia.InteractomeWarning):
        found.append(fitted(listed, value="count", absent="missing" if missing else "zero"))
    for dense in found:
        np.testing.assert_allclose(dense, expected, rtol=1e-8)
    np.testing.assert_array_equal(data, kept)


@pytest.mark.parametrize("smoothing", [0, 200])
def test_rows_with_no_value_among_zeros_are_filled_in_as_em_goes(smoothing, monkeypatch):
    rng = np.random.default_rng(0)
    data = rng.poisson(5 * rng.random((9, 2)) @ rng.random((2, 8))) * 1.0
    data[0, 0] = data[3, 4] = data[5, 1] = np.nan
    expected = ia.fit(data, "cp(2)", tol=1e-9, starts=2, smoothing=smoothing)
    monkeypatch.setattr(likelihood, "_CELLS_A_ROW", 0)
    fit = ia.fit(scipy.sparse.coo_array(data), "cp(2)", tol=1e-9, starts=2, smoothing=smoothing)
    assert fit.n_missing == 3 and kl(data, fit.to_dense()) == pytest.approx(kl(data, expected.to_dense()))


@pytest.mark.parametrize("rest", [0, np.nan])
def test_the_few_cells_of_a_mostly_empty_array_are_listed_chunk_by_chunk(rest, monkeypatch):
    rng = np.random.default_rng(0)
    data = np.where(rng.random((30, 20)) < 0.04, rng.poisson(2, (30, 20)), rest)
    monkeypatch.setattr("interactome.solver.cells._CHUNK", 50)
    listed = ia.fit(data, "cp(2)", **FEW_SWEEPS).to_dense()
    monkeypatch.setattr(likelihood, "_CELLS_A_ROW", 10**6)
    np.testing.assert_allclose(listed, ia.fit(data, "cp(2)", **FEW_SWEEPS).to_dense(), rtol=1e-6, atol=1e-9)


def test_latent_classes_on_seventy_columns():
    rng = np.random.default_rng(0)
    profiles = rng.dirichlet(np.ones(3), (3, 70))
    classes = rng.choice(3, 3000, p=[0.5, 0.3, 0.2])
    answers = (rng.random((3000, 70, 1)) > profiles[classes].cumsum(axis=2)).sum(axis=2)
    frame = pd.DataFrame(answers).add_prefix("q")
    fit = ia.fit(frame, "cp(3)", value=False)
    np.testing.assert_allclose(fit.margin("r"), np.bincount(classes), atol=1)
    np.testing.assert_allclose(fit.factors["q9", "r"].T, profiles[:, 9], atol=0.06)
    chances = np.prod([fit.factors[f"q{k}", "r"][answers[:, k]] for k in range(70)], axis=0).sum(axis=1)
    np.testing.assert_allclose(fit.at(frame), chances)
    assert fit.score(frame, value=False).kl == pytest.approx(-np.log(chances).mean())


def test_columns_so_many_that_every_cell_underflows():
    rng = np.random.default_rng(0)
    classes = np.arange(120) % 3 == 0
    frame = pd.DataFrame(rng.integers(4, size=(120, 700)) + classes[:, None]).add_prefix("x")
    fit = ia.fit(frame, "cp(2)", value=False, starts=1)
    assert fit.converged and fit.margin("r") == pytest.approx([80, 40])


def test_a_huge_sparse_matrix_is_never_made_dense():
    rng = np.random.default_rng(0)
    matrix = scipy.sparse.coo_array(
        (np.ones(5000), rng.integers(20_000, size=(2, 5000))), shape=(20_000,) * 2
    )
    fit, peak = peak_memory(lambda: ia.fit(matrix, "cp(2)", **FEW_SWEEPS))
    assert (
        peak < 8 * 20_000**2 / 50
        and fit.margin() == pytest.approx(5000)
        and 0 < fit.score(matrix).relative_error < 1
    )


def test_neither_the_joint_tensor_nor_a_copy_of_mapped_data_is_formed(tmp_path):
    data = np.lib.format.open_memmap(tmp_path / "data.npy", "w+", np.float64, (160, 150, 170))
    data[:] = np.random.default_rng(0).random(data.shape)
    spec = "hidden r=4; (1,2,r) (2,3,r) (1,3,r)"  # any two of these span the joint tensor
    fit, peak = peak_memory(lambda: ia.fit(data, spec, starts=1, max_iter=2))
    assert peak < 1.5 * data.nbytes
    assert peak_memory(lambda: ia.fit(data, "cp(8)", starts=1, max_iter=2))[1] < data.nbytes / 4
    assert peak_memory(fit.to_dense)[1] < 3 * data.nbytes


@pytest.mark.parametrize("seed", range(4))
def test_one_start_finds_every_class_of_clustered_data(seed):
    rng = np.random.default_rng(seed)
    profiles, classes = rng.dirichlet(np.ones(3), (8, 40)), rng.integers(8, size=800)
    frame = pd.DataFrame((rng.random((800, 40, 1)) > profiles[classes].cumsum(axis=2)).sum(axis=2))
    fit = ia.fit(frame.add_prefix("q"), "cp(8)", value=False, starts=1)
    np.testing.assert_allclose(fit.margin("r"), np.sort(np.bincount(classes))[::-1], atol=3)
