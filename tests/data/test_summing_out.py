"""Sums over the modes that a spec leaves out, and totals that must not be summed."""

import numpy as np
import pandas as pd
import pytest

import interactome as ia

CELLS = np.random.default_rng(0).integers(1, 50, (3, 4, 2)).astype(float)
INDEX = pd.MultiIndex.from_product([list("abc"), list("pqrs"), ["f", "m"]], names=["town", "job", "sex"])
SERIES = pd.Series(CELLS.ravel(), INDEX, name="n")
SPEC = "modes town, job; (town,job)"


@pytest.mark.parametrize("data", [SERIES[1:], SERIES[1:].reset_index()], ids=["series", "frame"])
def test_a_sum_that_lacks_a_missing_row_is_missing(data):
    fit = ia.fit(data, SPEC, absent="missing")
    assert fit.n_missing == 1
    np.testing.assert_allclose(fit.to_dense().ravel()[1:], CELLS.sum(axis=2).ravel()[1:], rtol=1e-6)
    assert ia.fit(data, SPEC).to_dense()[0, 0] == pytest.approx(CELLS[0, 0, 1])


def test_complete_says_which_sums_it_fills(run, file):
    status, out, err = run("complete", file(SERIES[1:].to_csv()), SPEC, "-o", "filled.csv")
    assert status == 0 and 'Took 1 sum over "sex" as missing' in err and "1 cell" in out


def test_sums_of_which_none_can_be_whole_are_kept_with_a_warning():
    shops = {"town": list("aab") * 2, "shop": list("xyz") * 2, "job": list("pppqqq"), "n": range(1, 7)}
    with pytest.warns(ia.InteractomeWarning, match="from 1 to 2 of their 3 parts"):
        fit = ia.fit(pd.DataFrame(shops), SPEC, absent="missing")
    np.testing.assert_allclose(fit.to_dense(), [[3, 9], [3, 6]])


def test_the_totals_of_a_column_that_is_summed_over_are_not_counted_twice():
    totals = SERIES.groupby(["town", "job"]).sum().reset_index().assign(sex="Total")
    fit = ia.fit(pd.concat([SERIES.reset_index(), totals]), SPEC)
    np.testing.assert_allclose(fit.to_dense(), CELLS.sum(axis=2))


@pytest.mark.parametrize(("yes", "no", "n_groups"), [(5, 7, 2), (7, 5, 3), (20, 4, 3)])
def test_a_level_called_all_is_a_total_only_if_it_adds_up_throughout(yes, no, n_groups, file, fit_file):
    rest = "Some,yes,2\nSome,no,3\nNone,yes,3\nNone,no,4\n"
    assert fit_file(file(f"group,answer,n\nAll,yes,{yes}\nAll,no,{no}\n{rest}"))["shape"] == [n_groups, 2]
