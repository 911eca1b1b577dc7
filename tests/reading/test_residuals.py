import dask.array as da
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from r_oracle import ask_r
from scipy import sparse

import interactome as ia

CASES = [
    ("ucb_admissions", "(1,3) (2,3)", "UCBAdmissions; m <- list(c(1,3), 2:3)"),
    ("hair_eye_color", "body(2)", "HairEyeColor; m <- list(1:2, c(1,3), 2:3)"),
    ("hair_eye_color", "(1,2) (3)", "HairEyeColor; m <- list(1:2, 3)"),
    ("titanic", "body(1)", "Titanic; m <- list(1, 2, 3, 4)"),
    ("titanic", "(1,2,3) (4)", "Titanic; m <- list(1:3, 4)"),
]
# loglin's X² is NaN if a fitted cell is zero; such a cell adds nothing.
LOGLIN = """
f <- loglin(x, m, fit=TRUE, eps=1e-10, iter=99, print=FALSE)
r <- ifelse(f$fit > 0, (x - f$fit) / sqrt(f$fit), 0); say(r)
say(if (is.nan(f$pearson)) sum(r^2) else f$pearson, pchisq(f$lrt, f$df, lower.tail=FALSE))
"""


def pearson(data, fitted):
    fitted = fitted * np.nansum(data) / fitted[~np.isnan(data)].sum()
    return (data - fitted) / np.sqrt(fitted)


def test_as_r_gives_them(tables):
    answers = ask_r("".join(f"x <- {setting}{LOGLIN}" for _, _, setting in CASES))
    for (name, spec, _), residuals, test in zip(CASES, answers[::2], answers[1::2], strict=True):
        table = tables / f"{name}.csv"
        fit = ia.fit(table, spec, tol=1e-12)
        score = fit.score(table)
        np.testing.assert_allclose(fit.residuals(table).ravel("F"), residuals, atol=1e-7)
        np.testing.assert_allclose([score.x2, score.p], test, rtol=1e-6)


@pytest.mark.parametrize(
    "hold", [np.asarray, da.from_array, sparse.coo_array], ids=["numpy", "dask", "sparse"]
)
@pytest.mark.parametrize("scale", [1, 1e-150, 1e150])
def test_held_out_data_with_gaps_against_the_definition(hold, scale):
    rng = np.random.default_rng(0)
    fit, held_out = ia.fit(rng.poisson(9, (5, 7)), "body(1)"), rng.poisson(1, (5, 7)) * float(scale)
    held_out[1, 2] = np.nan
    wanted = pearson(held_out, fit.to_dense())
    np.testing.assert_allclose(fit.residuals(hold(held_out)), wanted, rtol=1e-9)
    assert fit.score(hold(held_out)).x2 == pytest.approx(np.nansum(wanted**2), rel=1e-9, abs=0)


def test_where_the_fit_is_zero_and_where_it_is_perfect():
    fit = ia.fit([[4, 0], [2, 3]], "(1,2)")
    perfect, impossible = fit.score([[4, 0], [2, 3]]), fit.score([[4, 1], [2, 2]])
    assert perfect.x2 == pytest.approx(0, abs=1e-12) and perfect.p == 1
    assert (impossible.x2, impossible.p, impossible.to_dict()["x2"]) == (np.inf, 0, None)
    assert fit.residuals([[4, 0], [2, 3]])[0, 1] == 0 and fit.residuals([[4, 1], [2, 2]])[0, 1] == np.inf


def test_they_come_in_the_form_and_order_of_the_data_that_is_given(tables):
    path = tables / "ucb_admissions.csv"
    fit = ia.fit(path, "(Admit,Dept) (Gender,Dept)")
    wanted = xr.DataArray(fit.residuals(path), coords={mode: list(fit.levels[mode]) for mode in fit.dims})
    frame = pd.read_csv(path).sample(frac=1, random_state=0)[["Dept", "Freq", "Gender", "Admit"]]
    found = fit.residuals(frame)
    assert found.drop(columns="Freq").values.tolist() == frame.drop(columns="Freq").values.tolist()
    np.testing.assert_allclose(found["Freq"], wanted.sel({m: xr.DataArray(frame[m]) for m in fit.dims}))
    cube = frame.set_index(["Dept", "Gender", "Admit"])["Freq"].to_xarray()
    assert fit.residuals(cube).dims == cube.dims
    np.testing.assert_allclose(fit.residuals(cube), wanted.reindex_like(cube).transpose(*cube.dims))


def test_rows_among_too_many_cells_need_no_dense_tensor(tmp_path):
    rows = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (200, 30))).add_prefix("x")
    rows = pd.concat([rows, rows[:5]])
    fit = ia.fit(rows, "chain(1..D)", value=False)
    found = fit.residuals(rows, value=False)
    counts = rows.value_counts()[pd.MultiIndex.from_frame(found[rows.columns])].to_numpy()
    fitted = fit.at(found)
    np.testing.assert_allclose(found.iloc[:, -1], (counts - fitted) / np.sqrt(fitted))
    absent = len(rows) - fitted.sum()  # each cell with no row adds its fitted count
    assert fit.score(rows, value=False).x2 == pytest.approx((found.iloc[:, -1] ** 2).sum() + absent)
    rows.to_csv(tmp_path / "rows.csv", index=False)
    with pytest.raises(ia.DataError, match="as a data frame"):
        fit.residuals(tmp_path / "rows.csv", value=False)
