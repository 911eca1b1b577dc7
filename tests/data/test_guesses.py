"""A known tensor is read rightly in any layout and under any heading, or else the advice leads to it."""

import re
import warnings
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from scipy.stats import chi2_contingency

import interactome as ia
from interactome.data import as_dataset

TABLES = Path(__file__).parent / "fixtures" / "tables"
# Words that the reader knows for values, amounts, modes and ids, and some that it does not know.
WORDS = [
    *["N", "n", "Freq", "count", "value", "Wert", "sales", "cases", "weight", "number", "units"],
    *["year", "age", "time", "class", "group", "dose", "rating", "type", "code", "id", "key", "index"],
    *["Y", "P", "K", "price", "market", "yield", "oak", "north"],
]
_KEYWORD = r'\w+=(?:"[^"]*"|False|\[[^\]]*\])'
ADVICE = re.compile(rf"{_KEYWORD}(?:, {_KEYWORD})*")


def headings(rng, n):
    return list({word.lower(): word for word in rng.permutation(WORDS).tolist()}.values())[:n]


def labels(rng, axis, size):
    kinds = [[f"{'abcd'[axis]}{i}" for i in range(size)], range(1, size + 1), range(2001, 2001 + size)]
    return list(kinds[rng.choice(3, p=[0.6, 0.3, 0.1])])


def long_table(rng, cells):
    names = headings(rng, cells.ndim + 1)
    index = pd.MultiIndex.from_product(
        [labels(rng, *mode) for mode in enumerate(cells.shape)], names=names[1:]
    )
    return pd.Series(cells.ravel(), index, name=names[0]).reset_index()


def value_anywhere(rng, frame):
    order = list(frame.columns[:-1])
    order.insert(rng.integers(len(order) + 1), frame.columns[-1])
    return frame[order]


def listed_cells(rng, cells):
    return value_anywhere(rng, long_table(rng, cells))


def repeated_rows(rng, cells):
    """Each cell's count in one to three parts."""
    frame = long_table(rng, cells)
    parts = [
        rng.multinomial(n, [1 / k] * k)
        for n, k in zip(cells.flat, rng.integers(1, 4, cells.size), strict=True)
    ]
    frame = frame.loc[frame.index.repeat(list(map(len, parts)))].reset_index(drop=True)
    frame[frame.columns[-1]] = np.concatenate(parts)
    return value_anywhere(rng, frame)


def beside_a_measurement(rng, cells):
    frame = listed_cells(rng, cells)
    name = next(word for word in headings(rng, 6) if word.lower() not in frame.columns.str.lower())
    frame.insert(frame.shape[1], name, rng.uniform(1, 90, len(frame)).round(2))
    return frame


def observations(rng, cells):
    frame = long_table(rng, cells)
    return frame.iloc[frame.index.repeat(cells.ravel()), :-1].reset_index(drop=True)


def pivot(rng, cells):
    *rows, width = cells.shape
    names = headings(rng, len(rows) + width)
    index = pd.MultiIndex.from_product([labels(rng, *mode) for mode in enumerate(rows)], names=names[width:])
    return pd.DataFrame(cells.reshape(-1, width), index, names[:width]).reset_index()


def pivot_with_codes(rng, cells):
    frame = pivot(rng, cells)
    frame[frame.columns[0]] = "r" + frame.iloc[:, 0].astype(str)
    codes, places = frame.iloc[:, 0].factorize()
    frame.insert(
        cells.ndim - 1, "FIPS", rng.choice(np.arange(10_000, 99_999), len(places), replace=False)[codes]
    )
    return frame


def read(data, options):
    """Return the cells, if any, and what was said in warnings or a question."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            dataset = as_dataset(data, **options)
        except ia.InteractomeError as error:
            return None, str(error)
    is_small = np.prod(dataset.axes.shape, dtype=float) < 1e4
    return dataset.dense() if is_small else None, " ".join(str(warning.message) for warning in caught)


def leads_to(cells, data, options, n_steps=2):
    found, said = read(data, options)
    if found is not None and found.shape == cells.shape and (found == cells).all():
        return True
    advice = [eval(f"dict({text})") for text in ADVICE.findall(said)] if n_steps else []
    return any(
        leads_to(cells, data, options | more, n_steps - 1)
        for more in advice
        if not more.keys() & options.keys() - {"layout"}
    )


def known_table(layout, mean, seed):
    rng = np.random.default_rng([seed, mean])
    shape = rng.integers(2, 6, rng.integers(2, 4))
    shape[0] += 2 * (layout is pivot_with_codes)
    cells = rng.poisson(mean * rng.gamma(4, 0.25, shape))
    if layout is observations:  # these keep no trace of an empty level
        cells = np.minimum(cells, 9) + 1
    return cells, layout(rng, cells)


LAYOUTS = [listed_cells, repeated_rows, beside_a_measurement, observations, pivot, pivot_with_codes]


@pytest.mark.parametrize("mean", [1, 4, 300])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_known_tensor_is_read_or_the_advice_leads_to_it(layout, mean, file):
    for seed in range(12):
        cells, frame = known_table(layout, mean, seed)
        data = frame if seed % 2 else file(frame.to_csv(index=False))
        assert leads_to(cells, data, {}), frame.to_csv(index=False)


def independence(cells):
    g2, _, df, _ = chi2_contingency(cells, correction=False, lambda_="log-likelihood")
    return pytest.approx(g2), df


@pytest.mark.parametrize(
    ("name", "first", "advice", "shape", "g2", "df"),
    [
        ("pivot_YN.csv", "", "", [3, 2], 12.52, 2),
        ("terms.csv", "", "", [3, 4], 129.07, 6),
        ("years_small.csv", "", "--layout two-way", [6, 4], 26.08, 15),
        ("otu.tsv", "", "--layout two-way", [3, 3], 710.86, 4),
        ("two_labels.csv", "--layout wide", "--layout joined", [6, 2], 131.78, 5),
    ],
)
def test_the_command_reads_a_pivot_or_says_how(name, first, advice, shape, g2, df, run, fit_file):
    assert advice in run("fit", TABLES / name, "body(1)", *first.split()).err
    report = fit_file(TABLES / name, *advice.split())
    assert (report["shape"], report["g2"], report["df"]) == (shape, pytest.approx(g2, abs=0.005), df)


@pytest.mark.filterwarnings("error::interactome.InteractomeWarning")
@pytest.mark.parametrize("letters", ["YN", "CNP", "NPK", "ACGTN"])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_n_among_the_letters_of_a_pivot_is_one_more_level(letters, unit, file, fit_file):
    cells = np.random.default_rng(0).integers(5, 90, (3, len(letters))) * unit
    frame = pd.DataFrame(cells, pd.Index(list("uvw"), name="site"), list(letters))
    for data in (frame, file(frame.to_csv())):
        np.testing.assert_allclose(as_dataset(data).dense(), cells)


def test_a_factor_called_n_is_not_the_value(refusal, fit_file):
    assert "Use --value yield" in refusal(TABLES / "nitrogen.csv", spec="(block,P)")
    fit_file(TABLES / "nitrogen.csv", "--value", "yield", "-o", "out.npy", spec="(block,P)")
    assert np.load("out.npy").sum() == pytest.approx(300.7)


def test_counts_beside_their_shares_are_still_the_value(file, fit_file):
    report = fit_file(file("word,count,share\nof,30,0.5\nto,18,0.3\nin,12,0.2\n"))
    assert report["value"] == "count" and 'warning: left out "share"' in report["notes"]


def test_a_column_of_codes_in_a_pivot_is_pointed_out(file, fit_file):
    cells = [[120, 133], [340, 301], [95, 88], [61, 70], [502, 415]]
    frame = pd.DataFrame(cells, list("vwxyz"), ["f", "m"])
    frame.insert(0, "FIPS", [1, 2, 4, 5, 6])
    assert "--value f..m" in fit_file(file(frame.to_csv()))["notes"]
    report = fit_file("table.csv", "--value", "f..m")
    assert (report["g2"], report["df"]) == independence(cells) and "warning" not in report["notes"]
    for data in ("table.csv", frame):
        score = ia.fit(data, "body(1)", value="f..m").score(data)
        assert (score.g2, score.df) == independence(cells)


def test_subtotals_that_stay_are_pointed_out(fit_file):
    notes = fit_file(TABLES / "aggregates.csv")["notes"]
    assert re.search('warning: what is left sums to 3 times "World".*"East", "West"', notes)


def test_a_world_that_is_no_sum_is_pointed_out(file, fit_file):
    frame = pd.read_csv(TABLES / "aggregates.csv", index_col=0).filter(regex=r"^c[12]|World", axis=0)
    assert re.search('warning: kept "World".* --totals drop', fit_file(file(frame.to_csv()))["notes"])
    report = fit_file("table.csv", "--totals", "drop")
    assert report["shape"] == [20, 4] and "warning" not in report["notes"]


@pytest.mark.parametrize("seed", range(4))
def test_a_scattered_subtotal_among_too_many_levels_is_pointed_out(seed):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.integers(1000, 9000, (50, 3)), [f"c{i}" for i in range(50)], list("xyz"))
    assert read(frame, {})[1] == ""
    frame.loc["Union"] = frame.sample(9, random_state=seed).sum()
    assert 'kept "Union"' in read(frame, {})[1]


def test_noise_below_zero_can_be_set_to_zero(refusal, fit_file):
    assert "--negative zero" in refusal(TABLES / "eem.csv", spec="cp(1)")
    fit_file(TABLES / "eem.csv", "--negative", "zero", "-o", "out.npy", spec="body(2)")
    np.testing.assert_allclose(np.load("out.npy"), [[0, 12.5], [8.1, 30.2], [4.4, 17.9]])
    assert fit_file(TABLES / "eem.csv", "--negative", "missing")["n_missing"] == 1


@pytest.mark.parametrize("form", [np.array, sparse.coo_array, dask.array.from_array, xr.DataArray])
def test_so_can_that_of_an_array(form):
    noisy = np.array([[-0.4, 12.5], [8.1, 30.2]])
    data = form(noisy)
    with pytest.raises(ia.DataError, match='negative="zero"'):
        ia.fit(data, "body(2)")
    fit = ia.fit(data, "body(2)", negative="zero")
    np.testing.assert_allclose(fit.to_dense(), noisy.clip(0))
    assert noisy[0, 0] < 0


def test_a_fit_reads_its_noisy_table_again_as_before():
    fit = ia.fit(TABLES / "eem.csv", "body(2)", negative="zero")
    assert fit.score(TABLES / "eem.csv").kl == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_a_span_of_cells_ends_where_it_says(library):
    frame = {"k": list("xyz"), "f": [12, 34, 9], "m": [13, 30, 8], "zip": [80331, 24103, 89073]}
    dataset = as_dataset(pytest.importorskip(library).DataFrame(frame), value="f..m")
    assert dataset.dense().tolist() == [[12, 13], [34, 30], [9, 8]]


def test_the_shape_outranks_a_heading(file, fit_file):
    rows = [
        f"{n},{p},{bugs}"
        for n, p, bugs in zip([0, 0, 0, 1, 1, 2, 2], "abcabab", [7, 31, 12, 9, 44, 5, 20], strict=True)
    ]
    report = fit_file(file("\n".join(["N,soil,bugs", *rows])))
    assert report["value"] == "bugs" and "--value N" in report["notes"]


def test_small_counts_with_no_labels_are_told_from_answers_on_one_scale():
    rng, names = np.random.default_rng(0), [f"w{i}" for i in range(20)]
    counts, answers = rng.poisson(0.5, (60, 20)), rng.choice(4, (200, 20), p=[0.5, 0.3, 0.15, 0.05])
    assert leads_to(counts, pd.DataFrame(counts, columns=names), {})
    assert read(pd.DataFrame(answers, columns=names), {})[1] == ""


def test_a_log_of_counts_needs_no_warning_though_its_rows_repeat():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(0, [10, 20, 30], (3000, 3)), columns=["user", "item", "slot"])
    assert read(frame.assign(count=rng.poisson(2, 3000)), {})[1] == ""
