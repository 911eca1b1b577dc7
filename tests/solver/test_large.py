"""Data that is never held as one dense array of doubles."""

import io
import re
import sys
import tracemalloc

import dask.array as da
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from dense_oracle import margin_error, margin_of, product_of

import interactome as ia
from interactome.solver import arrays, iteration
from interactome.solver.margins import array_margins


def walks(n_rows, n_modes, n_levels):
    steps = np.random.default_rng(0).random((n_rows, n_modes)) < 0.3
    steps = steps * np.random.default_rng(1).integers(1, n_levels, steps.shape)
    return pd.DataFrame(steps.cumsum(axis=1) % n_levels).add_prefix("x")


def peak_bytes(call):
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("seed", range(30))
def test_margins_of_any_layout_are_numpys(seed):
    rng = np.random.default_rng(seed)
    shape = rng.permutation([1, 2, 3, 7, 31, 23, 37][: rng.integers(1, 8)])
    array = rng.integers(-9, 99, shape).astype(rng.choice(["f8", "f4", "i8", "i2"]))
    array = np.abs(array) if seed % 2 else array[::-1]
    array = array.transpose(rng.permutation(array.ndim))
    scopes = [tuple(np.flatnonzero(rng.random(array.ndim) < 0.5).tolist()) for _ in range(6)]
    for scope, margin in zip(scopes, array_margins(array, scopes), strict=True):
        np.testing.assert_array_equal(margin, margin_of(array.astype(float), scope))


@pytest.mark.parametrize("value", [np.float32(0.1), np.float16(60000), np.int64(2**62), np.uint64(2**63 + 1)])
def test_sums_neither_drift_nor_wrap(value):
    data = np.full((100, 100, 100), value)
    assert ia.fit(data, "body(2)").margin() == pytest.approx(float(value) * 1e6, rel=1e-12)


@pytest.mark.parametrize(
    ("dtype", "order"), [("f8", "C"), ("f8", "F"), ("f4", "C"), ("i8", "F"), ("i2", "C")]
)
def test_a_large_array_is_not_copied(dtype, order):
    data = np.ones((24,) * 5, dtype, order)
    fits = [ia.fit(data[:2], "cyc(1..D)")]  # imports are not counted
    assert peak_bytes(lambda: fits.append(ia.fit(data, "cyc(1..D)"))) < 0.1 * data.nbytes
    assert peak_bytes(lambda: fits[1].score(data)) < 0.2 * 8 * data.size


def test_threads_give_the_same_fit(monkeypatch):
    for name in arrays._LIMITS:
        monkeypatch.delenv(name, raising=False)
    data = np.random.default_rng(0).random((50, 60, 70, 40))
    fit = ia.fit(data, "cyc(1..D)")
    dense = fit.to_dense()
    assert margin_error(data, dense, fit.model) <= 1e-8
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert arrays.thread_count(data.size) == 1
    np.testing.assert_array_equal(ia.fit(data, "cyc(1..D)").to_dense(), dense)


def test_a_memory_mapped_file_is_streamed(tmp_path):
    data = np.random.default_rng(0).random((200, 200, 200), dtype=np.float32)
    np.save(tmp_path / "data.npy", data)
    mapped = np.load(tmp_path / "data.npy", mmap_mode="r")
    np.testing.assert_allclose(ia.fit(mapped, "body(1)").margin(2), data.sum((0, 2), dtype=float))
    assert peak_bytes(lambda: ia.fit(mapped, "body(1)")) < 0.1 * data.nbytes


@pytest.mark.parametrize(
    ("n_modes", "n_levels", "spec"), [(30, 4, "grid(5)"), (200, 2, "cyc(1..D)"), (200, 40, "cyc(1..D)")]
)
def test_records_of_many_modes(n_modes, n_levels, spec):
    frame = walks(4000, n_modes, n_levels)
    fit = ia.fit(frame, spec, value=False)
    assert fit.converged
    for first, second in fit.model.factors[::40]:
        np.testing.assert_allclose(
            fit.margin(first, second), pd.crosstab(frame[first], frame[second]), atol=1e-4
        )
    assert fit.margin("x3", "x17").sum() == pytest.approx(len(frame))
    assert all(np.isfinite(factor).all() for factor in fit.factors.values())
    score = fit.score(frame, value=False)
    counts = frame.groupby(list(frame))["x0"].transform("size")
    assert score.df == n_levels**n_modes - fit.model.n_params
    if n_levels < 40:  # beyond that a cell's value is below the smallest float
        assert score.kl == pytest.approx(np.log(counts / fit.at(frame)).mean())
        assert fit.eta()[-1] <= 1
        assert not np.isnan(fit.theta()).any()
    with pytest.raises(ia.DataError, match=r"dense tensor .* would take"):
        fit.to_dense()


def test_records_and_their_dense_tensor_give_one_fit():
    frame = walks(300, 6, 3)
    dense = np.zeros((3,) * 6)
    np.add.at(dense, tuple(frame.to_numpy().T), 1)
    from_rows, from_array = ia.fit(frame, "grid(3)", value=False), ia.fit(dense, "grid(3)")
    np.testing.assert_allclose(from_rows.to_dense(), from_array.to_dense())
    assert from_rows.score(frame, value=False).to_dict() == pytest.approx(from_array.score(dense).to_dict())


def test_a_plan_too_large_for_memory_is_refused():
    with pytest.raises(ia.DataError, match="fitting this spec would take"):
        ia.fit(walks(200, 30, 4), "body(2)", value=False)


def test_a_sparse_array_is_not_made_dense():
    size = 10**6
    sparse = scipy.sparse.coo_array(([1.0, 3.0], ([5, size - 1], [7, 2])), shape=(size, size))
    fit = ia.fit(sparse, "body(1)")
    np.testing.assert_allclose(fit.at([(5, 2), (5, 7), (0, 0)]), [0.75, 0.25, 0])
    assert fit.score(sparse).relative_error == pytest.approx((4 * 0.75**2 / 10) ** 0.5)


def test_large_records_with_a_few_missing_values():
    frame = walks(3000, 30, 3).drop_duplicates().assign(count=2.0)
    frame.loc[frame.index[:3], "count"] = np.nan
    frame.iloc[0, :30] = 0  # the likeliest cell, so that leaving it out matters
    fit = ia.fit(frame, "cyc(1..D)", value="count")
    assert (fit.converged, fit.n_missing) == (True, 3)
    filled = frame.fillna({"count": pd.Series(fit.at(frame), frame.index)})
    expected = filled.pivot_table("count", "x4", "x5", aggfunc="sum")
    assert filled["count"].iloc[0] > 1e-3
    np.testing.assert_allclose(fit.margin("x4", "x5"), expected, atol=1e-4)


def test_a_dask_array_is_read_once():
    data, reads = np.random.default_rng(0).random((9, 8, 7, 6)), []

    def read(block):
        reads.append(block.shape)
        return block

    lazy = da.from_array(data, chunks=((4, 0, 5), 3, 2, 6)).map_blocks(read, meta=data[:0])
    fit = ia.fit(lazy, "modes a, b, c, d; (a,b,d) (b,c) (c,d)")
    assert len(reads) == 2 * 3 * 4
    assert margin_error(data, fit.to_dense(), fit.model) <= 1e-8
    assert fit.score(lazy).to_dict() == pytest.approx(fit.score(data).to_dict())
    np.testing.assert_allclose(fit.to_dask(chunks=4).compute(), product_of(fit))


def test_the_first_bad_cell_of_a_dask_array_is_named():
    data = np.ones((4, 4))
    data[1, 0], data[0, 3] = -1, np.inf
    with pytest.raises(ia.DataError, match=r"cell \(0, 3\) is infinite"):
        ia.fit(da.from_array(data, chunks=2), "body(1)")


def test_a_lazy_approximation_may_exceed_memory():
    fit = ia.fit(walks(500, 17, 4), "cyc(1..D)", value=False)
    lazy = fit.to_dask()
    assert lazy.nbytes > 1e11
    assert lazy[(1,) * 17].compute() == pytest.approx(fit.at((1,) * 17))
    with pytest.raises(ia.DataError, match="blocks"):
        ia.fit(walks(500, 30, 4), "cyc(1..D)", value=False).to_dask()


def test_a_distributed_cluster(tmp_path):
    distributed = pytest.importorskip("distributed")
    data = np.random.default_rng(0).random((12, 10, 8, 6))
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            local_directory=tmp_path,
        ) as cluster,
        distributed.Client(cluster),
    ):
        lazy = da.from_array(data, chunks=(3, 4, 8, 6))
        fit = ia.fit(lazy, "cyc(1..D)")
        dense, score = fit.to_dask(chunks=lazy.chunks).compute(), fit.score(lazy)
    assert margin_error(data, dense, fit.model) <= 1e-8
    assert score.kl == pytest.approx(fit.score(data).kl)


@pytest.mark.parametrize(
    ("terminal", "delay", "shown"), [(True, 0, True), (True, 60, False), (False, 0, False)]
)
def test_progress_shows_only_for_a_long_fit_on_a_terminal(monkeypatch, terminal, delay, shown):
    class Stream(io.StringIO):
        def isatty(self):
            return terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    monkeypatch.setattr(iteration, "_DELAY", delay)
    ia.fit(np.random.default_rng(0).random((3, 3, 3)), "body(2)")
    assert ("margin error" in sys.stderr.getvalue()) == bool(sys.stderr.getvalue()) == shown


@pytest.mark.parametrize("cell", [(0, 0, 1, 2), (49, 3, 2, 1)])
def test_a_bad_cell_is_found_in_either_half_of_a_large_array(cell):
    data = np.ones((50, 60, 70, 40))
    data[cell] = -1
    with pytest.raises(ia.DataError, match=re.escape(f"cell {cell} is negative")):
        ia.fit(data, "cyc(1..D)")
