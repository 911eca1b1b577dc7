"""Masked, sparse and stored arrays, as their libraries make them."""

import struct
import sys
from collections import deque
from pathlib import Path

import dask
import dask.array as da
import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import sparse
import xarray as xr
from scipy.io import netcdf_file, savemat
from scipy.sparse import csc_array, csr_array

import interactome as ia
from interactome.data import Records, as_dataset, blocks

CELLS = np.outer([1, 2, 3, 4], [1, 2, 5])
MASKED = np.ma.masked_equal(np.where(CELLS == 15, 999, CELLS), 999)


def assert_fills_the_gap(data):
    fit = ia.fit(data, "body(1)")
    assert fit.n_missing == 1 and fit.score(data).kl == pytest.approx(0, abs=1e-9)
    np.testing.assert_allclose(fit.to_dense(), CELLS, rtol=1e-6)
    np.testing.assert_allclose(ia.complete(data, "body(1)", shrinkage=0).filled, CELLS, rtol=1e-6)
    sums = as_dataset(data).named("ab").keep("a").dense()
    np.testing.assert_array_equal(sums, [8, 16, np.nan, 32])


def undeclared(*parts):
    """A dask array that takes its blocks for plain ones."""
    return da.concatenate([da.from_delayed(dask.delayed(part), part.shape, part.dtype) for part in parts])


@pytest.mark.parametrize(
    "make",
    [
        lambda: list(MASKED),
        lambda: deque(MASKED),
        lambda: (*CELLS[:2].tolist(), MASKED[2], CELLS[3]),
        lambda: da.from_array(MASKED, chunks=2, asarray=False),
        lambda: da.from_array(MASKED.data, chunks=2).map_blocks(np.ma.masked_equal, 999, meta=CELLS[:0]),
        lambda: undeclared(CELLS[:2], MASKED[2:]),
        lambda: xr.DataArray(undeclared(CELLS[:2], MASKED[2:]), dims=("a", "b")),
        lambda: list(undeclared(CELLS[:2], MASKED[2:])),
        lambda: xr.DataArray(MASKED.data, dims=("a", "b"), attrs={"_FillValue": 999}),
        lambda: sparse.COO.from_numpy(MASKED.astype(float).filled(np.nan), fill_value=np.nan),
    ],
)
def test_masks_inside_other_things_are_kept(make):
    assert_fills_the_gap(make())


def test_masks_at_any_depth_of_lists():
    nested = [[list(row) for row in MASKED], list(MASKED)]
    np.testing.assert_array_equal(np.isnan(as_dataset(nested).dense()), [MASKED.mask] * 2)


@pytest.fixture(params=["whole", "in pieces"])
def size(request, monkeypatch):
    if request.param == "in pieces":
        monkeypatch.setattr(blocks, "_MOST_BYTES_AT_ONCE", 0)
        monkeypatch.setattr(blocks, "_BLOCK_CELLS", 4)


@pytest.mark.parametrize(
    ("dtype", "fill", "scale"), [("i2", 32000, None), ("i2", 32000, 0.5), ("f4", None, None)]
)
def test_a_netcdf_variable(dtype, fill, scale, size, tmp_path):
    with netCDF4.Dataset(tmp_path / "x.nc", "w") as file:
        file.createDimension("a", 4), file.createDimension("b", 3)
        variable = file.createVariable("v", dtype, ("a", "b"), fill_value=fill)
        if scale:
            variable.scale_factor = scale
        variable[:] = MASKED
    with netCDF4.Dataset(tmp_path / "x.nc") as file:
        assert_fills_the_gap(file["v"])
    with xr.open_dataset(tmp_path / "x.nc") as file:
        assert_fills_the_gap(file["v"])
    if not scale:
        with h5py.File(tmp_path / "x.nc") as file:
            assert_fills_the_gap(file["v"])


@pytest.mark.parametrize("library", [h5py.File, netCDF4.Dataset])
def test_a_whole_file_or_a_closed_one_is_refused(library, tmp_path):
    xr.Dataset({"v": (("a", "b"), CELLS)}).to_netcdf(tmp_path / "x.nc")
    with library(tmp_path / "x.nc") as file, pytest.raises(ia.DataError, match="one of its arrays"):
        variable = file["v"]
        ia.fit(file, "body(1)")
    with pytest.raises(ia.DataError, match="still open"):
        ia.fit(variable, "body(1)")


def test_a_variable_of_scipys_netcdf_reader(size, tmp_path):
    with netcdf_file(tmp_path / "x.nc", "w") as file:
        file.createDimension("a", 4), file.createDimension("b", 3)
        variable = file.createVariable("v", "f", ("a", "b"))
        variable[:], variable.missing_value = MASKED.data, 999.0
    with netcdf_file(tmp_path / "x.nc", mmap=False) as file:
        assert_fills_the_gap(file.variables["v"])


def test_an_hdf5_dataset_larger_than_memory(tmp_path, monkeypatch):
    for module in ("interactome._util.memory", "interactome.data.blocks"):
        monkeypatch.setattr(f"{module}.memory_limit", lambda: 2**23)
    with h5py.File(tmp_path / "x.h5", "w") as file:
        stored = file.create_dataset("x", (1500, 1000), ">f8", chunks=(100, 100), fillvalue=1)
        stored[7] = 3
        assert as_dataset(stored).cells.npartitions > 10
        assert ia.fit(stored, "body(1)").margin(1)[6:8] == pytest.approx([1000, 3000])
        with pytest.raises(ia.DataError, match="Fit a part of it"):
            ia.fit(file.create_dataset("y", (10**6,) * 3, "f8", chunks=(9, 9, 9)), "body(1)")
        monkeypatch.setitem(sys.modules, "dask.array", None)
        with pytest.raises(ia.DataError, match=r"12 MB of memory.*pip install dask"):
            ia.fit(stored, "body(1)")


@pytest.mark.parametrize(
    "make",
    [
        sparse.COO,
        sparse.GCXS,
        lambda x: sparse.COO.from_numpy(x, fill_value=2),
        lambda x: xr.DataArray(sparse.COO(x)),
        lambda x: da.from_array(sparse.COO(x), chunks=(3, 2), asarray=False),
        lambda x: da.from_array(x, chunks=(3, 2)).map_blocks(csr_array),
        lambda x: undeclared(x[:1], sparse.COO(x[1:3]), csr_array(x[3:])),
    ],
)
def test_sparse_arrays_and_blocks(make):
    cells = CELLS % 4
    expected = np.outer(cells.sum(1), cells.sum(0)) / cells.sum()
    np.testing.assert_allclose(ia.fit(make(cells), "body(1)").to_dense(), expected)
    np.testing.assert_array_equal(as_dataset(make(cells)).dense(), cells)


def test_sparse_arrays_are_never_made_dense():
    vast = sparse.COO([[0, 99_999], [5, 7], [1, 2]], [2.0, 6.0], shape=(10**5,) * 3)
    lazy = da.concatenate([da.from_delayed(dask.delayed(vast), vast.shape, meta=vast)] * 2)
    assert isinstance(as_dataset(lazy).cells, Records)
    assert ia.fit(vast, "body(1)").at((99_999, 7, 2)) == pytest.approx(6 * 0.75**2)
    assert ia.fit(lazy, "body(1)").at((199_999, 7, 2)) == pytest.approx(6 * 0.75**2)
    with pytest.raises(ia.DataError, match="sparse block"):
        ia.fit(undeclared(vast), "body(1)")


@pytest.mark.parametrize("order", [">", "<"])
def test_columns_of_either_byte_order(order):
    year, n = np.array([2021, 2020, 2021, 2020], f"{order}i4"), np.array([1, 2, 3, 999], f"{order}f8")
    frame = pd.DataFrame({"year": year, "k": list("xxyy"), "n": n})
    fit = ia.fit(frame, "(year,k)")
    np.testing.assert_allclose(fit.at(frame), n)
    np.testing.assert_allclose(fit.approximation().n, n)
    assert ia.complete(frame, "body(1)", missing=frame.n == 999, shrinkage=0).filled.n[3] == pytest.approx(6)
    array = xr.DataArray(n[:2], {"year": year[:2]})
    assert ia.fit(array, "(year)").at([2020]) == pytest.approx(2)


def element(kind, content):
    return struct.pack("<II", kind, len(content)) + content + bytes(-len(content) % 8)


def matrix(matlab_class, *parts):
    return element(14, element(6, struct.pack("<II", matlab_class, 0)) + b"".join(parts))


def numbers(matlab_class, kind, array):
    """A variable without a name."""
    shape = element(5, struct.pack("<ii", *array.shape))
    return matrix(matlab_class, shape, element(1, b""), element(kind, array.tobytes()))


WORKSPACE = numbers(9, 2, np.ones((1, 64), np.uint8))
STRING = matrix(
    17, *(element(1, text) for text in (b"title", b"MCOS", b"string")), numbers(13, 6, np.ones((6, 1), "<u4"))
)


@pytest.mark.parametrize("others", [WORKSPACE, STRING + WORKSPACE], ids=["workspace", "string"])
def test_what_matlab_keeps_for_its_objects_is_not_data(others, fit_file, refusal):
    def save(**variables):
        savemat("x.mat", variables)
        Path("x.mat").write_bytes(Path("x.mat").read_bytes() + others)
        return "x.mat"

    assert fit_file(save(v=[1, 2, 3]))["shape"] == [1, 3]
    assert "holds no array of numbers" in refusal(save(rank=3))


@pytest.mark.parametrize("as_column", ["row", "column"])
@pytest.mark.parametrize(
    "mask", [[False, True, False], csc_array([[False, True, False]])], ids=["dense", "sparse"]
)
def test_a_matlab_vector_with_a_mask(as_column, mask, fit_file):
    for more, options in [({"modes": ["a"]}, []), ({}, ["--modes", "a"])]:
        savemat("x.mat", {"data": [1, 999, 3], "missing": mask, **more}, oned_as=as_column)
        report = fit_file("x.mat", *options)
        assert (report["modes"], report["shape"], report["n_missing"]) == (["a"], [3], 1)


def test_matlab_drops_sizes_of_one_from_the_end(fit_file):
    savemat("x.mat", {"data": CELLS, "missing": MASKED.mask, "modes": np.array(list("abc"), object)})
    report = fit_file("x.mat")
    assert (report["shape"], report["n_missing"]) == ([4, 3, 1], 1)
