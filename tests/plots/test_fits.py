import dask.array as da
import numpy as np
import pandas as pd
import pytest
from picture_checks import assert_tidy

import interactome as ia

pytestmark = pytest.mark.filterwarnings("error")

BERKELEY = "(Admit,Dept) (Gender,Dept)"
KEY = "more than if independent"


def words(picture):
    """The texts that lie outside the axes, in the order of reading."""
    return " ".join(text.get_text() for text in picture.figure.texts)


@pytest.mark.parametrize("theme", ["colour", "grey", "dark"])
def test_counts_show_their_margins_coloured_against_independence(tables, theme):
    table = tables / "ucb_admissions.csv"
    picture = ia.plot(ia.fit(table, BERKELEY), theme=theme)
    assert KEY in assert_tidy(picture) and "residual" not in words(picture)
    counts = pd.read_csv(table).pivot_table("Freq", "Gender", "Dept", "sum", sort=False).to_numpy()
    ratios = counts * counts.sum() / np.outer(counts.sum(axis=1), counts.sum(axis=0))
    (ax,) = (ax for ax in picture.figure.axes if ax.get_ylabel() == "Gender")
    texts = [text.get_text() for text in ax.texts]
    assert texts[::2] == [str(count) for count in counts.flat]
    np.testing.assert_allclose([float(text[1:]) for text in texts[1::2]], ratios.ravel(), atol=0.05)
    (key,) = (ax.images[0].get_array()[0] for ax in picture.figure.axes if ax.images)
    for colour, ratio in zip(ax.collections[0].get_array().reshape(-1, 4), ratios.flat, strict=True):
        place = np.interp(np.log2(ratio), [-1, 1], [0, len(key) - 1])
        np.testing.assert_allclose(colour, key[round(place)], atol=0.03)


def test_the_data_adds_the_residuals_with_the_worst_cells_named(tables):
    table = tables / "ucb_admissions.csv"
    picture = ia.plot(ia.fit(table, BERKELEY), data=table)
    assert {"+2.3", "−0.8"} <= set(assert_tidy(picture))
    assert "residual Rejected Female A 19 38.4 −3.1 Admitted Female A 89 69.6 +2.3" in words(picture)
    assert "Nowhere" in words(ia.plot(ia.fit(table, "body(3)"), data=table))


@pytest.mark.parametrize("hold", [np.asarray, lambda cells: da.from_array(cells, chunks=(35, 50, 30))])
def test_an_outlier_is_found_among_many_chunks_and_gaps(hold):
    data = np.random.default_rng(0).random((70, 50, 60)) + 1
    fit = ia.fit(data, "body(1)")
    data[61, 7, 33], data[3] = 40, np.nan
    picture = ia.plot(fit, data=hold(data))
    assert "residual 61 7 33 40 1.5" in words(picture)


def test_rows_among_many_cells_name_the_pair_that_the_model_lacks():
    rows = pd.DataFrame(np.random.default_rng(0).integers(0, 3, (400, 20))).add_prefix("x")
    rows["x15"] = rows["x15"].where(rows["x2"] != 1, 2)
    picture = ia.plot(ia.fit(rows, "body(1)", value=False), data=rows)
    assert f"residual x2=1, x15=2 {(rows['x2'] == 1).sum()} " in words(picture)
    assert "first 16 of 20" in words(picture)


def test_rows_that_the_fit_took_as_missing_have_no_residual(tables):
    frame = pd.read_csv(tables / "hair_eye_color.csv").drop(index=1)
    fit = ia.fit(frame, "body(2)", absent="missing")
    assert f"G² = {fit.score(frame, absent='missing').g2:.2f} on 8" in words(ia.plot(fit, data=frame))


@pytest.mark.parametrize(
    ("convert", "is_counts"),
    [(np.asarray, True), (np.float32, True), (np.uint8, False), (lambda cells: cells + 0.5, False)],
    ids=["integers", "whole floats", "pixels", "measurements"],
)
def test_only_counts_default_to_margins_also_once_saved(convert, is_counts, tmp_path):
    ia.fit(convert(np.arange(12).reshape(3, 4)), "(1,2)").save(tmp_path / "f.fit")
    assert (KEY in words(ia.plot(ia.load(tmp_path / "f.fit")))) == is_counts


def test_energies_show_a_zero_as_infinite(tables):
    fit = ia.fit(tables / "titanic.csv", "body(2)")
    texts = assert_tidy(ia.plot(fit, show="energies"))
    assert texts.count("∞") == 1 and f"{fit.energies()['Class', 'Sex'][3, 1]:.2f}" in texts


def test_impossible_cells_are_blank_and_no_departure_from_independence():
    moves = np.outer([1, 2, 4], [30, 10, 20]) * ~np.eye(3, dtype=bool)
    picture = ia.plot(ia.fit(moves, "(1,2)", impossible=np.eye(3, dtype=bool)))
    assert [text for text in assert_tidy(picture) if text.startswith("×1.00")] == ["×1.00"] * 7  # and the key
    assert "×0" not in assert_tidy(picture)


def test_every_name_of_a_mode_with_many_is_shown():
    levels = [f"a rather long name, number {n}" for n in range(25)]
    rows = pd.DataFrame({"place": levels * 4, "answer": ["yes", "no", "no", "perhaps"] * 25})
    assert set(levels) <= set(assert_tidy(ia.plot(ia.fit(rows, "(1,2)"))))


def test_hidden_components_appear_as_profiles():
    days, shops = np.array([[0.8, 0.2, 0], [0, 0.4, 0.6]]), np.array([[0.3, 0.7, 0], [0, 0.1, 0.9]])
    data = np.einsum("r,ra,rb->ab", [750, 250], days, shops)
    picture = ia.plot(ia.fit(data, "cp(2)", modes="day,shop"), data=data)
    assert {"80%", "20%", "40%", "60%", "30%", "70%", "90%"} <= set(assert_tidy(picture))
    assert "\n75%" in words(picture) and "\n25%" in words(picture)


@pytest.mark.parametrize("show", ["profiles", "factors", "energies"])
def test_a_hidden_core_in_each_way(tables, show):
    table = tables / "hair_eye_color.csv"
    assert "Blond" in assert_tidy(ia.plot(ia.fit(table, "tucker(2)", starts=1), show=show))


def test_what_a_result_cannot_show_is_refused():
    table = [[1, 2], [3, 4]]
    fit = ia.fit(table, "body(1)")
    for result, options, message in [
        (fit, {"show": "profiles"}, "no such hidden mode"),
        (fit, {"show": "residuals"}, "Choose margins"),
        (fit, {"data": [1, 2, 3]}, "shape"),
        (ia.compare(table, "body(1)"), {"data": table}, "for a fit"),
    ]:
        with pytest.raises(ia.InteractomeError, match=message):
            ia.plot(result, **options)


def test_the_command_draws_the_residuals_and_takes_a_choice(run, tables, tmp_path):
    table = tables / "ucb_admissions.csv"
    assert run("fit", table, BERKELEY, "--plot", "f.svg", "--show", "energies").status == 0
    wanted = ia.plot(ia.fit(table, BERKELEY), data=table, show="energies").to_bytes("svg")
    assert (tmp_path / "f.svg").read_bytes() == wanted
    assert "--plot" in run("fit", table, BERKELEY, "--show", "energies").err
    assert run("fit", table, BERKELEY, "--plot", "g.svg", "--show", "profiles", "-o", "g.fit").status == 2
    assert not list(tmp_path.glob("g.*"))
