"""A table gives the same tensor however a program or a person wrote it, or else a message."""

import re
import unicodedata

import numpy as np
import pytest

CLEAN = """\
Stadt,Tag,Größe,Umsatz
München,2024-01-05,1,1234.5
München,2024-02-13,1,20.25
Köln,2024-01-05,1,3000
Köln,2024-02-13,1,4.125
München,2024-01-05,2,51234.5
München,2024-02-13,2,6
Köln,2024-01-05,2,1
Köln,2024-02-13,2,8.75
"""
TENSOR = [[[1234.5, 51234.5], [20.25, 6]], [[3000, 1], [4.125, 8.75]]]
LEVELS = [["München", "Köln"], ["2024-01-05", "2024-02-13"], [1, 2]]
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS) + "\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def grouped(text, mark):
    return re.sub(r"(?<=\d)(?=\d{3}([.,]5)?$)", mark, text, flags=re.M)


def numbered(heading, start, quote=""):
    return "\n".join([heading + HEADER, *(f"{quote}{i}{quote},{row}" for i, row in enumerate(ROWS, start))])


def dated(first, second):
    return CLEAN.replace("2024-01-05", first).replace("2024-02-13", second)


FORMS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-be"),
    "Excel's Unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "double spacing": CLEAN.replace("\n", "\r\r\n"),
    "bars": CLEAN.replace(",", "|"),
    "declared separator": "sep=:\n" + CLEAN.replace(",", ":"),
    "decimal commas": GERMAN,
    "thousands points": grouped(GERMAN, "."),
    "thousands spaces": grouped(GERMAN, "\u202f"),
    "thousands apostrophes": grouped(CLEAN, "'"),
    "thousands commas": re.sub(r"(\d+)(\d{3}(\.5)?)$", r'"\1,\2"', CLEAN, flags=re.M),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "spaces around quotes": re.sub(r"[^,\n]+", r' "\g<0>" ', CLEAN),
    "header case": HEADER.upper() + "\n" + BODY,
    "numpy's header": "# " + CLEAN,
    "blank rows": CLEAN.replace("3000\n", "3000\n\n   \n,,,\n") + "\n\n,,,\n",
    "title": "Sales report\n" + CLEAN,
    "title with separators": "Sales report,,,\n,,,\n" + CLEAN,
    "title with commas": "Sales, by town, day, size\n\n" + CLEAN,
    "export details": "Exported,2024-03-01\nRows,8\n" + CLEAN,
    "comments": "# sales, in euros, by town, by day\n" + CLEAN,
    "group headings": "Where,,What,\n" + CLEAN,
    "units": HEADER + "\n,,-,EUR\n" + BODY,
    "two files joined": "\n".join([HEADER, *ROWS[:4], HEADER, *ROWS[4:]]),
    "grand total": CLEAN + "Total,,,55509.125\n",
    "margins": CLEAN + "Sum,2024-01-05,1,4234.5\nSum,2024-02-13,1,24.375\nSum,2024-01-05,2,51235.5\n"
    "Sum,2024-02-13,2,14.75\n",
    "footnote": CLEAN + "\nSource: the shop\nAll rights reserved\n",
    "code fence": f"```csv\n{CLEAN}```\n",
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "pandas index": numbered(",", 0),
    "pandas index, read back": numbered("Unnamed: 0,", 0),
    "R's write.csv": numbered('"",', 1, '"'),
    "R's write.table": numbered("", 1, '"'),
    "R's index, read back": numbered("X,", 1),
    "day first": dated("05/01/2024", "13/02/2024"),
    "month first": dated("1/5/24", "2/13/24"),
    "dotted dates": dated("05.01.2024", "13.02.2024"),
    "month names": dated("5 Jan 2024", '"February 13, 2024"'),
    "midnights": dated("2024-01-05 00:00:00", "2024-02-13T00:00"),
    "1.0 for 1": CLEAN.replace("05,1,", "05,1.0,"),
}


@pytest.mark.parametrize("spec", ["(1,2,3)", "(Stadt,Tag,Größe)"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_clean_tensor(form, spec, file, fit_file):
    report = fit_file(file(FORMS[form]), "-o", "out.npy", spec=spec)
    assert list(report["levels"].values()) == LEVELS
    np.testing.assert_allclose(np.load("out.npy"), TENSOR, rtol=1e-12)


@pytest.mark.parametrize(
    ("content", "message", "option", "expected"),
    [
        ("a;n\nx;1.234\ny;5\n", "could be 1.234 or 1234", "--decimal comma", [1234, 5]),
        ("a;n\nx;1,234\ny;5\n", "could be 1.234 or 1234", "--decimal comma", [1.234, 5]),
        ("a\tn\nx\t1,234\ny\t5\n", "could be 1.234 or 1234", "--decimal point", [1234, 5]),
        ("a,n\n01/02/2024,1\n02/01/2024,5\n", "2024-02-01 or 2024-01-02", "--date-order dmy", [5, 1]),
        ("a,n\n01/02/2024,1\n02/01/2024,5\n", "2024-02-01 or 2024-01-02", "--date-order mdy", [1, 5]),
        ("a,n\nМосква,1\nТверь,5\n".encode("cp1251"), "cp1251 reads Москва", "--encoding cp1251", [1, 5]),
        ("a,n\nx,1\ny,2\nTotal,4\n", "not the sum", "--totals drop", [1, 2]),
        ("a,n\nx,1\ny,2\nTotal,4\n", "not the sum", "--totals keep", [1, 2, 4]),
        ("1,2\n3,4\n5,7\n", "looks like data", "--layout matrix", [[1, 2], [3, 4], [5, 7]]),
        ("By a, counts\na,n\nx,1\ny,5\n", "is not a number", "--header-line 2", [1, 5]),
        ("k,A,B\n1,30,40\n2,50,70\n", "could be the value", "--layout two-way", [[30, 40], [50, 70]]),
    ],
)
def test_an_ambiguous_file_names_the_option_that_settles_it(
    content, message, option, expected, file, refusal, fit_file
):
    error = refusal(file(content))
    assert message in error and option.split()[0] in error
    fit_file("table.csv", *option.split(), "-o", "out.npy", spec="body(D)")
    np.testing.assert_allclose(np.load("out.npy"), expected)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("a,n\nx,1.234\ny,5\n", [1.234, 5]),
        ('a,n\nx,"1,234"\ny,5\n', [1234, 5]),
        ("a;n\nx;1.234\ny;0,5\n", [1234, 0.5]),
        ("a;n\nx;1.234\ny;1.000.000\n", [1234, 1e6]),
        ("a;n\nx;1,234\ny;5000\n", [1.234, 5000]),
        ("a;n\n0,5;1.234\n1,5;5\n", [1234, 5]),
        ("a\tn\nx\t1.234\ny\t5.000\n", [1.234, 5]),
        ('a,n\nx,"12,34,567"\ny,１２\n', [1234567, 12]),
    ],
)
def test_the_rest_of_the_file_settles_a_separator(content, expected, file, fit_file):
    fit_file(file(content), "-o", "out.npy")
    np.testing.assert_allclose(np.load("out.npy"), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b,n\n", "no rows of data"),
        ("a,b,n\nx,p,1\nx,q,1,5\ny,p,2\n", "line 3 of table.csv has 4 fields, but line 1 has 3"),
        ("a,b,n\nx,p,1,5\nx,q,2,5\n", "line 2 of table.csv has 4 fields"),
        ("a,b,n\nx,p,1\nx,q,2\ny", "line 4 of table.csv has 1 field"),
        ('a,b,n\n"two\nlines",p,1\nx,q,oops\n', 'line 4 of table.csv: "oops" in column "n" is not a number'),
        ('a,b\nx,p\nx,"q\ny,p\ny,q\n', "line 3 of table.csv has a quotation mark that is not closed"),
        ("a,a,n\nx,p,1\n", 'columns 1 and 2 are both called "a"'),
        ("a,,n\nx,p,1\nx,q,2\ny,p,3\n", "gives column 2 no name"),
        ("x,p,1\nx,q,3\ny,p,4\n", "looks like data"),
        ("Black,32,53\nBrown,11,50\nRed,10,25\n", "looks like data"),
        ("a,b,z\nx,p,10\nx,q,2O\ny,p,30\ny,q,45\n", '"2O" in column "z" is not a number'),
        ("a,b,z\nx,p,$1\nx,q,$3\ny,p,$4\ny,q,$7\n", "numbers with a unit"),
        ("a,n\nx,1\ny,-2\n", 'line 3 of table.csv: "-2" in column "n" is negative'),
        ("a,n\nx,1\ny,−2\n", "is negative"),
        ("a,n\nx,1\ny,1e999\n", "is infinite"),
        ("a,n\nx,1\ny,-\n", "is not a number"),
        ("a;n\nx;1,5\ny;3.25\n", "is not a number"),
        ("a,b,n\nx,p,1\n,q,2\ny,p,3\n,q,4\n", 'line 3 of table.csv has no level of mode "a"'),
        ("a,n\n13/01/2024,1\n01/13/2024,2\n", "not a date in the order dmy"),
        ("a,n\nKöln,1\n".encode() + "Köln,2\n".encode("cp1252"), "line 3 of table.csv is not UTF-8"),
        ("a,n\nŁódź,1\nKraków,2\n".encode("cp1250"), "cp1250 reads Łódź"),
        (bytes(range(256)) * 4, "not a text file"),
        (b"\x1f\x8b\x08\x00", "compressed"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", ".xls"),
    ],
)
def test_a_faulty_file_is_refused_with_its_line(content, message, file, refusal):
    assert message in refusal(file(content))


@pytest.mark.parametrize(
    ("encoding", "mode", "label"),
    [("cp1251", "город", "Тверь"), ("cp932", "色", "赤い"), ("cp1250", "płeć", "żeńska")],
)
def test_the_specs_names_reveal_the_code_page(encoding, mode, label, file, fit_file):
    report = fit_file(file(f"{mode},n\n{label},1\nx,2\n".encode(encoding)), spec=f"({mode})")
    assert report["levels"] == {mode: [label, "x"]}
    assert encoding in report["notes"]


@pytest.mark.parametrize(
    ("written", "levels"),
    [
        (["10", "9", "-1"], [-1, 9, 10]),
        (["2.5", "10", "0.5"], [0.5, 2.5, 10]),
        (["b", "NA", "None", "null", "a"], ["b", "NA", "None", "null", "a"]),
        (["010", "007", "7"], ["007", "7", "010"]),
        (["10", "NA", "2"], [2, 10, "NA"]),
        (["1.10", "1.1", "1.2"], ["1.10", "1.1", "1.2"]),
        (["1E3", "2E1"], ["2E1", "1E3"]),
        (["12345678901234567891", "12345678901234567892"], ["12345678901234567891", "12345678901234567892"]),
        (["10:00", "9:30", "1:00 PM"], ["9:30", "10:00", "1:00 PM"]),
        (["Feb 2024", "Dec 2023"], ["Dec 2023", "Feb 2024"]),
        (["2024-01-02 10:00", "2024-01-02 09:00"], ["2024-01-02T09:00:00", "2024-01-02T10:00:00"]),
        (["1 Jan 05", "1 Jan 69", "1 Jan 68"], ["1969-01-01", "2005-01-01", "2068-01-01"]),
        (["Aa", "aa", "AA"], ["Aa", "aa", "AA"]),
        (["All", "Some", "Few"], ["All", "Some", "Few"]),
        (["x", "y", "#1", "#2"], ["x", "y", "#1", "#2"]),
    ],
)
def test_levels_keep_their_identity_and_sort_by_kind(written, levels, file, fit_file):
    table = "a,n\n" + "".join(f"{label},{i + 1}\n" for i, label in enumerate(written))
    assert fit_file(file(table))["levels"]["a"] == levels


def test_levels_that_differ_only_in_case_get_a_warning(file, fit_file):
    report = fit_file(file("a,n\nMale,1\nFemale,2\nmale,3\n"))
    assert report["shape"] == [3]
    assert 'warning: mode "a" has both "Male" and "male"' in report["notes"]


@pytest.mark.parametrize(
    ("content", "spec", "modes"),
    [
        (",A,B,C\nx,10,20,35\ny,40,,60\n", "body(1)", ["1", "2"]),
        (",A,B,C\nx,10,20,35\ny,40,NA,60\n", "modes r, c; (r) (c)", ["r", "c"]),
        ('"A","B","C"\n"x",10,20,35\n"y",40,NA,60\n', "body(1)", ["1", "2"]),
        ("Hair,A,B,C\nx,10,20,35\ny,40,,60\n", "body(1)", ["Hair", "column"]),
        ("HAIR,A,B,C\nx,10,20,35\ny,40,,60\n", "(Hair) (Eye)", ["Hair", "Eye"]),
        ("Hair \\ Eye,A,B,C\nx,10,20,35\ny,40,,60\n", "body(1)", ["Hair", "Eye"]),
        ("year,A,B,C\n2021,40,,60\n2020,10,20,35\n", "body(1)", ["year", "column"]),
        (
            "Title\n\nk,1,2,3,Total\nx,10,20,35,65\ny,40,,60,100\nTotal,50,20,95,165\n",
            "body(1)",
            ["k", "column"],
        ),
    ],
)
def test_two_way_tables(content, spec, modes, file, fit_file):
    report = fit_file(file(content), "-o", "out.npy", spec=spec)
    assert (report["modes"], report["shape"], report["n_missing"]) == (modes, [2, 3], 1)
    np.testing.assert_allclose(np.load("out.npy")[0].sum(), 65, rtol=1e-6)


def test_12_am_is_midnight_and_12_pm_is_noon(file, fit_file):
    times = ["12:00 AM", "12:30 am", "1:00 AM", "11:59 AM", "12:00 PM", "12:30 pm", "1:00 PM", "11:00 PM"]
    hours = ["00:00", "00:30", "01:00", "11:59", "12:00", "12:30", "13:00", "23:00"]
    for day, levels in [("", times), ("5 Jan 2024 ", [f"2024-01-05T{hour}:00" for hour in hours])]:
        table = "t,n\n" + "".join(f"{day}{time},7\n" for time in reversed(times))
        assert fit_file(file(table))["levels"]["t"] == levels
