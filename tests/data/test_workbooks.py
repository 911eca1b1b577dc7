"""Formulas and merged cells, as XlsxWriter stores them."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

LONG = [["a", "b", "n"], ["x", "p", 1], ["x", "q", 3], ["y", "p", 0], ["y", "q", 7]]
TWO_WAY = [["a", "p", "q", "r"], ["x", 11, 13, 15], ["y", 12, 17, 19]]


@pytest.fixture
def book(run):
    def book(rows, *, merged=(), formulas=(), mode="auto", hidden=()):
        with xlsxwriter.Workbook("book.xlsx") as workbook:
            workbook.set_calc_mode(mode)
            sheet = workbook.add_worksheet()
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            for cells, entry in dict(merged).items():
                sheet.merge_range(cells, entry, workbook.add_format())
            for cell, entry in dict(hidden).items():
                sheet.write(cell, entry)
            for cell, formula, *result in formulas:
                sheet.write_formula(cell, formula, None, *result)
        return "book.xlsx"

    return book


@pytest.mark.parametrize("mode", ["auto", "manual"])
@pytest.mark.parametrize(
    "formula", [("C3", "=1+2"), ("C3", "{=SUM(1,2)}"), ("C3", "=1+2", ""), ("A3", "=A2")]
)
def test_a_formula_that_was_never_calculated_is_refused(formula, mode, book, refusal):
    message = refusal(book(LONG, formulas=[formula], mode=mode))
    assert f"cell {formula[0]} of book.xlsx holds a formula that was never calculated" in message


def test_results_that_the_writer_supplied_are_read(book, fit_file):
    g2 = fit_file(book(LONG))["g2"]
    report = fit_file(book(LONG, formulas=[("C3", "=1+2", 3)]))
    assert report["g2"] == g2 and "warning" not in report["notes"]
    report = fit_file(book(LONG, formulas=[("C3", "=1+2", 3), ("C4", "=1-1", 0)]))
    assert report["g2"] == g2 and "warning: the formula in cell C4" in report["notes"]


def test_a_row_of_totals_needs_no_results(book, fit_file):
    g2 = fit_file(book(LONG))["g2"]
    assert fit_file(book([*LONG, ["Total"]], formulas=[("C6", "=SUM(C2:C5)")]))["g2"] == g2


@pytest.mark.parametrize(
    ("rows", "cells", "hidden"),
    [
        (LONG, "C2:C3", {}),
        (LONG, "C2:C3", {"C3": 5}),
        ([row[::-1] for row in LONG], "A2:A3", {}),
        (TWO_WAY, "B2:B3", {}),
        (TWO_WAY, "C2:D2", {}),
        (TWO_WAY, "B2:C3", {}),
    ],
)
def test_a_merged_value_is_refused(rows, cells, hidden, book, refusal):
    assert f"cells {cells} of book.xlsx are merged" in refusal(book(rows, merged={cells: 5}, hidden=hidden))


@pytest.mark.parametrize("labels", [["x", "y"], [2020, 2021]])
def test_merged_labels_in_the_last_column(labels, book, fit_file):
    g2 = fit_file(book(LONG))["g2"]
    rows = [row[::-1] for row in LONG]
    report = fit_file(book(rows, merged=zip(["C2:C3", "C4:C5"], labels, strict=True)))
    assert report["levels"]["a"] == labels and report["g2"] == pytest.approx(g2)


def test_cells_merged_only_for_their_looks(book, fit_file):
    g2 = fit_file(book(LONG))["g2"]
    tall = {f"{column}5:{column}6": entry for column, entry in zip("ABC", LONG[4], strict=True)}
    assert fit_file(book(LONG, merged=tall))["g2"] == g2
    assert fit_file(book([[], [], *TWO_WAY], merged={"A1:D1": 2024}))["shape"] == [2, 3]


def test_a_pivot_whose_merged_labels_and_headings_are_numbers(fit_file):
    cells = np.random.default_rng(0).integers(100, 900, (4, 4))
    rows = pd.MultiIndex.from_product([[10, 20], ["x", "y"]], names=["age", "b"])
    columns = pd.MultiIndex.from_product([[2020, 2021], ["f", "m"]], names=["year", "sex"])
    pd.DataFrame(cells, rows, columns).to_excel("book.xlsx")
    fit_file("book.xlsx", "-o", "out.npy", spec="(age,b,year,sex)")
    np.testing.assert_allclose(np.load("out.npy").reshape(4, 4), cells)
