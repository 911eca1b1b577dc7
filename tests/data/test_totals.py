"""Totals are known by their numbers, whatever they are called, and chance is not taken for one."""

import warnings

import numpy as np
import pandas as pd
import pytest

import interactome as ia
from interactome.data import as_dataset
from interactome.data.tables import totals

pytestmark = pytest.mark.filterwarnings("ignore:left out")


def long_table(cells, levels):
    index = pd.MultiIndex.from_product(levels, names=list("abcd")[: len(levels)])
    return pd.Series(cells.ravel(), index, name="n").reset_index()


def with_sums(cells, axis, sets):
    """Append a level for each set of levels."""
    return np.concatenate(
        [cells, *(cells.take(parts, axis).sum(axis, keepdims=True) for parts in sets)], axis
    )


@pytest.mark.parametrize("seed", range(40))
def test_totals_in_several_modes_under_any_name_in_any_place(seed):
    rng = np.random.default_rng(seed)
    shape, unit = rng.integers(2, 5, 3), rng.choice([0, 0.1, 1, 5])
    cells = rng.uniform(100, 3000, shape)
    for axis in range(3):
        cells = with_sums(cells, axis, [range(shape[axis])] * (axis == 0 or rng.random() < 0.6))
    cells = (cells / unit).round() * unit if unit else cells  # each rounded on its own, as offices do
    frame = long_table(cells, [[f"x{i}" for i in range(n)] for n in cells.shape])
    dataset = as_dataset(frame.sample(frac=1, random_state=seed))
    assert dataset.axes.shape == tuple(shape)
    assert dataset.dense().sum() == pytest.approx(cells[tuple(map(slice, shape))].sum())


@pytest.mark.parametrize("seed", range(30))
def test_nested_and_overlapping_subtotals(seed):
    rng = np.random.default_rng(seed)
    leaves = rng.integers(50, 900, (8, 2, rng.integers(3, 7)))
    cells = with_sums(leaves, 0, [[0, 1], [2, 3, 4], [5, 6, 7], range(5), [0, 3, 6], range(8)])
    order = rng.permutation(len(cells))
    dataset = as_dataset(long_table(cells[order], [order, ["f", "m"], range(leaves.shape[2])]))
    np.testing.assert_array_equal(dataset.dense(), leaves)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("n_levels", "n_years", "sets"),
    [
        (27, 3, [[i for i in range(27) if i % 4], range(27)]),  # a union within a union
        (30, 2, [[1, 7, 22]]),
        (16, 2, [range(10), range(10, 16), range(16)]),
        (100, 3, [range(15), range(15, 65), range(65, 100), range(100)]),  # age bands
    ],
)
def test_subtotals_that_stand_apart_from_their_parts(n_levels, n_years, sets, seed):
    leaves = np.random.default_rng(seed).integers(1000, 90_000, (n_levels, 2, n_years))
    cells = with_sums(leaves, 0, sets)
    dataset = as_dataset(long_table(cells, [range(len(cells)), ["f", "m"], range(n_years)]))
    np.testing.assert_array_equal(dataset.dense(), leaves)


def test_many_levels_of_unequal_size_make_no_sum_by_chance(recwarn):
    rng = np.random.default_rng(0)
    for shape in rng.integers([11, 2], [28, 9], (40, 2)):
        cells = rng.poisson(
            np.outer(rng.lognormal(rng.uniform(3, 8), 1, shape[0]), rng.gamma(9, 0.1, shape[1]))
        )
        assert as_dataset(long_table(cells, list(map(range, shape)))).axes.shape == cells.shape
    assert len(recwarn) <= 1


def test_the_margins_of_a_table_of_means_are_pointed_out(tables):
    means = pd.read_csv(tables / "titanic.csv").pivot_table("Freq", "Class", "Sex", margins=True)
    with pytest.warns(ia.InteractomeWarning, match='kept "All" .* totals="drop"'):
        as_dataset(means)
    assert as_dataset(means, totals="drop").axes.shape == (4, 2)


def test_a_tree_of_regions_with_an_only_child_and_a_column_of_ranks():
    rng, rows = np.random.default_rng(0), []
    for year in range(2018, 2024):
        for land, n_parts in [("DE", 90), ("LU", 1), ("FR", 70)]:
            parts = rng.integers(1000, 9000, n_parts)
            rows += [(land, "country", year, parts.sum())]
            rows += [(f"{land}{i}", "region", year, n) for i, n in enumerate(parts)]
    frame = pd.DataFrame(rows, columns=["geo", "rank", "year", "n"])
    dataset = as_dataset(frame, modes=["geo", "year"])
    assert dataset.axes.shape == (161, 6) and dataset.dense().sum() * 2 == frame.n.sum()


@pytest.mark.parametrize("label", ["", "Σ"])
def test_sqls_rollup(label, file):
    rows = "a,b,n N,x,310 N,y,245 N,@,555 S,x,122 S,y,408 S,@,530 W,x,77 W,y,390 W,@,467 @,@,1552"
    dataset = as_dataset(file(rows.replace(" ", "\n").replace("@", label)))
    assert dataset.dense().tolist() == [[310, 245], [122, 408], [77, 390]]


@pytest.mark.parametrize("columns", [["Age"], ["Age", "Survived"]])
def test_a_pivots_margins_under_any_name(columns, tables, file):
    frame = pd.read_csv(tables / "titanic.csv")
    pivot = frame.pivot_table("Freq", ["Class", "Sex"], columns, "sum", margins=True, margins_name="Σ")
    for data in (pivot, file(pivot.to_csv())):
        assert as_dataset(data, layout="wide").dense().sum() == 2201
    means = frame.pivot_table("Freq", ["Class", "Sex"], columns, "mean", margins=True)
    with pytest.raises(ia.DataError, match='totals="drop"'):
        as_dataset(means)
    assert as_dataset(means, totals="drop").axes.shape == (4, 2, *[2] * len(columns))


def test_several_small_totals_vouch_for_each_other():
    cells = with_sums(np.array([[120, 133], [340, 301], [95, 88], [210, 251]]), 0, [[0, 1], [2, 3], range(4)])
    assert as_dataset(long_table(cells[[0, 1, 4, 2, 3, 5, 6]], [list("abcdefg"), ["f", "m"]])).axes.shape == (
        4,
        2,
    )


def test_counts_that_were_blurred_one_by_one():
    rng = np.random.default_rng(0)
    cells = with_sums(rng.integers(200, 2000, (2, 12)), 0, [range(2)]) + rng.integers(-3, 4, (3, 12))
    assert as_dataset(long_table(cells, [list("FMP"), range(12)])).axes.shape == (2, 12)


def test_suppressed_parts_flags_and_a_mistake_do_not_hide_a_total():
    rng = np.random.default_rng(0)
    cells = with_sums(rng.integers(50, 900, (3, 4, 3)) * 1.0, 0, [range(3)])
    cells[0, 0, 0], cells[3, 1, 1] = np.nan, cells[3, 1, 1] + 100
    frame = long_table(cells, [["A", "B", "C", "_T"], range(4), range(3)]).drop(index=5)
    frame["status"] = rng.choice(["A", "E"], len(frame))
    assert as_dataset(frame, modes=["b", "c"]).dense()[2, 2] == cells[3, 2, 2]
    assert as_dataset(frame).axes.shape == (3, 4, 3)


def test_a_guess_warns_and_either_option_settles_it(file, fit_file):
    file("k,F,M,T\nx,382,223,605\ny,201,293,494\nz,299,363,662\n")
    assert 'warning: left out "T" of mode "column"' in fit_file("table.csv")["notes"]
    for choice, n_columns in [("drop", 2), ("keep", 3)]:
        report = fit_file("table.csv", "--totals", choice)
        assert report["shape"] == [3, n_columns] and "warning" not in report["notes"]


def test_a_sum_in_a_tiny_table_stays_until_it_is_called_a_total(file, fit_file):
    report = fit_file(file("k,p,q\nx,12,7\ny,9,14\nz,21,21\n"))
    assert report["shape"] == [3, 2] and 'warning: kept "z"' in report["notes"]
    assert fit_file("table.csv", "--totals", "drop")["shape"] == [2, 2]


@pytest.mark.parametrize(
    "cells",
    [
        np.outer([1, 2, 3], [170, 230, 410, 990, 1234]),
        np.outer([0.2, 0.3, 0.5], [17.3, 23.9, 41.1, 99.7]),
        np.array([[10, 20], [15, 25], [25, 45]]),
        np.array([[0, 0, 0, 0], [51, 72, 93, 24], [51, 72, 93, 24]]),
    ],
)
def test_a_made_up_table_keeps_its_levels(cells):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ia.InteractomeWarning)
        assert as_dataset(long_table(cells, [list("xyz"), range(cells.shape[1])])).axes.shape == cells.shape


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("decimals", [0, 9])
def test_a_smooth_table_keeps_its_levels(rank, decimals):
    rng = np.random.default_rng(0)
    cells = (rng.gamma(2, 9, (150, rank)) @ rng.gamma(2, 9, (rank, 40))).round(decimals)
    assert as_dataset(long_table(cells, [range(150), range(40)])).axes.shape == cells.shape


def test_random_tables_lose_no_level_and_are_seldom_doubted():
    rng, n_doubted = np.random.default_rng(0), 0
    for _ in range(400):
        shape = tuple(rng.integers(2, 6, rng.integers(2, 4)))
        cells = rng.poisson(rng.choice([2, 10, 100]) * rng.gamma(2, size=shape))
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            assert as_dataset(long_table(cells, list(map(range, shape)))).axes.shape == shape
        n_doubted += bool(caught)
    assert n_doubted <= 4


@pytest.mark.parametrize("shape", [(30_000, 1), (10_000, 3)])
def test_a_long_series_is_not_searched_level_by_level(shape, monkeypatch):
    searched = []
    monkeypatch.setattr(totals, "likely_parts", lambda cells, *_: searched.append(cells.size) or ())
    cells = np.random.default_rng(0).poisson(9, shape)
    as_dataset(long_table(cells, list(map(range, shape))), modes=["a", "b"])
    assert sum(searched) < 400 * cells.size


def test_a_total_is_found_in_a_part_of_a_large_table():
    cells = with_sums(np.random.default_rng(0).poisson(50, (40, 2, 1500)), 1, [range(2)])
    assert as_dataset(long_table(cells, [range(40), list("FMT"), range(1500)])).axes.shape == (40, 2, 1500)


def test_a_level_called_all_stays_unless_it_adds_up_in_each_level_of_the_other_mode():
    cells = np.array([[10, 30], [20, 15], [50, 25]])  # the last row has the others' sum, but only overall
    assert (
        as_dataset(long_table(cells, [["Few", "Some", "All"], ["f", "m"]])).dense().tolist() == cells.tolist()
    )
    cells[2] = [30, 45]
    assert as_dataset(long_table(cells, [["Few", "Some", "All"], ["f", "m"]])).axes.shape == (2, 2)


def test_a_total_with_gaps_is_not_said_to_be_exceeded(recwarn):
    cells = with_sums(np.random.default_rng(0).integers(50, 900, (4, 6)) * 1.0, 0, [range(4)])
    cells[-1, :2] = np.nan
    assert as_dataset(long_table(cells, [[*"abcd", "Total"], range(6)])).axes.shape == (4, 6)
    assert not recwarn
