"""Whatever the file holds, the reader gives a result or our own error."""

import csv
import io
import itertools
import random
from pathlib import Path

import numpy as np
import pytest

import interactome as ia
from interactome.data import as_dataset
from interactome.data.files.reading import read_file
from interactome.data.files.writing import write_array
from interactome.data.options import ReadOptions

pytestmark = pytest.mark.filterwarnings("error", "ignore::interactome._util.errors.InteractomeWarning")

SAMPLES = [
    'a,b,Freq\n"x",p,1\nx,q,2.5\ny,p,\ny,q,"1,234"\nTotal,,9\n',
    "Title\n\n;a;b;z\n1;01/02/2024;007;1,5\n2;13/02/2024;NA;1.234\n3;13/02/2024;007;0\n",
    "Hair\\Eye\tA\tB\tAll\nx\t1\t2\t3\ny\t3\t\t3\nAll\t4\t2\t6\n",
    "i,j,k\n0,1,2\n1,1,0\n2,0,0\n1,1,0\n",
    "p,,u,u,v,v\nq,,1,2,1,2\na,b,,,,\nx,k,31,42,5,16\n,l,7,8,9,10\nT,,38,50,14,26\n",
    "a,b\\t\t2020 \t2021 \nx,k\t3 p\t: \nx,l\t4 \t5 \n",
    '        "c" "u" "v"\n"a" "b"\n"x" "k"       1   2\n    "l"       3   4\n',
    ",0,1\n0,0.5,2\n1,3,4.5\n",
]
PIECES = [
    *',,,;;\t|\n\n\n\r""\' .-+#=\\/\x00\ufeff\xa0é色１²٣',
    *("a", "b", "n", "X", "id", "Total", "NA", "inf", "nan", "9:30", "2024-02-30", "0001-01-01", "1/2/24"),
    *("0", "1", "007", "-1", "1e400", "1e308", "1.234", "1,5", "1_0"),
    "sep=;\n",
    "9" * 400,
    "2024-01-01T00:00+05:00",
]
OPTIONS = {
    "value": ["Freq", "z", False],
    "modes": [("a", "b"), ("A",)],
    "keep": [("a", "b"), ("1", "2")],
    "mentioned": [("a", "b"), ("é",)],
    "absent": ["missing"],
    "layout": ["long", "two-way", "wide", "matrix"],
    "na": ["drop", "keep"],
    "header": [False],
    "encoding": ["utf-16", "cp1251"],
    "delimiter": [";", " "],
    "decimal": [".", ","],
    "date_order": ["mdy", "ymd"],
    "header_line": [1, 2, 5],
    "totals": ["drop", "keep"],
}


def hostile_text(rng):
    if rng.random() < 0.25:
        return "".join(rng.choices(PIECES, k=rng.randrange(30)))
    text = rng.choice(SAMPLES)
    for _ in range(rng.randrange(4)):
        at = rng.randrange(len(text) + 1)
        text = text[:at] + rng.choice(["", *PIECES]) + text[at + rng.choice([0, 0, 1, 2, 9]) :]
    return text


@pytest.mark.parametrize("seed", range(4))
def test_mutated_and_random_text(seed, tmp_path):
    rng, path, n_read = random.Random(seed), tmp_path / "table.csv", 0
    for _ in range(500):
        path.write_bytes(hostile_text(rng).encode(rng.choice(["utf-8"] * 8 + ["utf-16", "cp932"]), "ignore"))
        chosen = {name: rng.choice(values) for name, values in OPTIONS.items() if rng.random() < 0.08}
        try:
            dataset = read_file(path, ReadOptions(from_command=True, **chosen))
        except ia.InteractomeError:
            continue
        n_read += 1
        assert not (dataset.dense() < 0).any()
        assert all(
            len(set(dataset.axes.labels(axis))) == size for axis, size in enumerate(dataset.axes.shape)
        )
    assert 50 < n_read < 450


def test_mutated_text_through_the_command(run, file):
    rng = random.Random(0)
    statuses = {run("fit", file(hostile_text(rng)), "body(1)", "-o", "out.csv").status for _ in range(150)}
    assert {0, 2} <= statuses <= {0, 1, 2}


@pytest.mark.parametrize("suffix", [".npy", ".npz", ".mat", ".xlsx"])
def test_damaged_binary_files(suffix, run, file):
    dataset = as_dataset(file("a,b,n\nx,p,1\nx,q,2\ny,p,3\n"))
    write_array(f"whole{suffix}", dataset.dense(), dataset)
    whole, rng, statuses = Path(f"whole{suffix}").read_bytes(), random.Random(0), set()
    for _ in range(60):
        at = rng.randrange(len(whole))
        damaged = whole[:at] + rng.choice([b"", rng.randbytes(1) + whole[at + 1 :]])
        statuses.add(run("fit", file(damaged, f"damaged{suffix}"), "body(1)").status)
    assert {2} <= statuses <= {0, 2}


@pytest.mark.parametrize("seed", range(150))
def test_a_random_table_in_a_random_dialect_is_read_exactly(seed, tmp_path):
    rng = random.Random(seed)
    pools = [["NA", "None", "a b", 'q"t', "x,y", "u;v", "Köln"], [1, 2, 5, 10, 30], ["007", "010", "099"]]
    levels = [sorted(rng.sample(pool, rng.randint(2, 3))) for pool in rng.choices(pools, k=rng.randint(2, 4))]
    tensor = np.array([rng.randrange(400_000) / 4 for _ in itertools.product(*levels)])
    delimiter, marks = rng.choice([(",", ",."), (";", ".,"), (";", " ,"), ("\t", ",."), ("\t", ".,")])
    number_format, to_marks = rng.choice([".2f", ",.2f"]), str.maketrans(",.", marks)
    rows = [
        [*cell, format(x, number_format).translate(to_marks)]
        for cell, x in zip(itertools.product(*levels), tensor, strict=True)
    ]
    rows.insert(0, [*"abcd"[: len(levels)], "z"])
    if rng.random() < 0.3:
        rows = [[i or "", *row] for i, row in enumerate(rows)]
    rows[:0] = rng.choice([[], [["A title"]], [["A title"], []]])
    rows.insert(rng.randrange(len(rows)), [])
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, quoting=rng.choice([csv.QUOTE_ALL, csv.QUOTE_MINIMAL])).writerows(
        rows
    )
    (tmp_path / "table.csv").write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-16", "cp1252"])))
    dataset = as_dataset(tmp_path / "table.csv")
    assert dataset.axes.levels == tuple(map(tuple, levels))
    np.testing.assert_array_equal(dataset.dense().ravel(), tensor)
