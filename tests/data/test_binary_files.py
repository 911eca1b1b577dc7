"""NumPy, MATLAB and Excel files, and folders of images."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from scipy import sparse
from scipy.io import savemat

from interactome.data import as_dataset

CELLS = np.arange(1.0, 25).reshape(2, 3, 4)
ROWS = [["a", "b", "n"], ["x", "p", 1], ["x", "q", 3], ["y", "p", 2], ["y", "q", 7]]


def npy_claiming(shape):
    stream = io.BytesIO()
    np.lib.format.write_array_header_1_0(stream, {"descr": "<f8", "fortran_order": False, "shape": shape})
    return stream.getvalue() + bytes(64)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return "book.xlsx"


def pictures(**arrays):
    Path("photos").mkdir()
    for name, pixels in arrays.items():
        Image.fromarray(pixels).save(f"photos/{name}.png")
    return "photos"


def test_npy_is_memory_mapped(tmp_path):
    np.save(tmp_path / "x.npy", np.asfortranarray(CELLS))
    cells = as_dataset(tmp_path / "x.npy").cells
    assert isinstance(cells.base, np.memmap)
    np.testing.assert_array_equal(cells, CELLS)


@pytest.mark.parametrize(
    ("name", "write", "modes"),
    [
        ("x.npy", lambda name: np.save(name, CELLS.astype(">i2")), "123"),
        ("x.npz", lambda name: np.savez(name, CELLS), "123"),
        ("x.npz", lambda name: np.savez(name, data=CELLS, modes=list("abc"), other=CELLS.T), "abc"),
        (
            "x.npz",
            lambda name: np.savez_compressed(name, cube=CELLS, modes=[b"a", b"b", b"c"], t=[1, 2]),
            "abc",
        ),
        (
            "x.mat",
            lambda name: savemat(name, {"T": CELLS, "rank": 3, "about": {"by": "me"}}, do_compression=True),
            "123",
        ),
        ("x.mat", lambda name: savemat(name, {"T": CELLS, "modes": ["a", "bb", "c"]}), ["a", "bb", "c"]),
        (
            "x.MAT",
            lambda name: savemat(name, {"T": CELLS, "modes": np.array(list("abc"), object)}, appendmat=False),
            "abc",
        ),
    ],
)
def test_arrays_and_their_modes(name, write, modes, fit_file):
    write(name)
    assert fit_file(name, "-o", "out.npy", spec="(1,2,3)")["modes"] == list(modes)
    np.testing.assert_allclose(np.load("out.npy"), CELLS)


def test_one_of_several_arrays_is_chosen_by_name(fit_file, refusal):
    np.savez("x.npz", one=CELLS, two=CELLS.T, missing=CELLS.T == 5)
    assert 'several arrays: "one", "two"' in refusal("x.npz")
    report = fit_file("x.npz", "--value", "two")
    assert (report["shape"], report["n_missing"]) == ([4, 3, 2], 1)


def test_sparse_matrices_in_files(fit_file):
    matrix = sparse.csr_array([[1.0, 0], [2, 3]])
    sparse.save_npz("x.npz", matrix)
    savemat("x.mat", {"S": matrix})
    assert fit_file("x.npz")["n_absent"] == fit_file("x.mat")["n_absent"] == 1


def test_files_that_claim_too_much_are_refused(file, refusal):
    assert "cut short" in refusal(file(npy_claiming((10**6, 10**6)), "x.npy"))
    for shape, message in [((10**6, 10**6), "would take 8 TB of memory"), ((1000,), "damaged")]:
        with zipfile.ZipFile("x.npz", "w") as archive:
            archive.writestr("data.npy", npy_claiming(shape))
        assert message in refusal("x.npz")


@pytest.mark.parametrize("name", ["x.npz", "x.xlsx"])
def test_an_archive_that_would_unpack_past_memory_is_refused(name, refusal):
    with zipfile.ZipFile(name, "w") as archive:
        archive.writestr("data.npy" if name == "x.npz" else "xl/workbook.xml", b"")
        archive.infolist()[0].file_size = 2**50
    assert "of memory" in refusal(name)


def test_pickles_are_never_loaded(refusal):
    np.save("x.npy", np.array([{}]))
    np.savez("x.npz", data=CELLS, modes=np.array(list("abc"), object))
    assert "pickled" in refusal("x.npy") and "pickled" in refusal("x.npz")


def test_other_faults_of_array_files(file, refusal):
    assert "'-v7'" in refusal(file(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM" + bytes(400), "x.mat"))
    assert "is not a .npy file" in refusal(file("a,n\nx,1\n", "x.npy"))
    np.savez("x.npz", data=CELLS, modes=["a", "b"])
    assert "3 different names" in refusal("x.npz")
    np.savez("x.npz", data=CELLS, levels_1=["a", "a"])
    assert "2 different labels" in refusal("x.npz")


def test_a_workbook_with_a_title_a_margin_and_notes(fit_file):
    rows = [["Report"], [], *([None, *row] for row in ROWS), [None, "Total", None, 13]]
    report = fit_file(workbook(notes=[["Read me"], ["first"]], counts=rows), "-o", "out.npy", spec="(1,2)")
    assert 'sheet "counts"' in report["notes"]
    np.testing.assert_allclose(np.load("out.npy"), [[1, 3], [2, 7]])


def test_a_sheets_dates_sort_and_its_text_stays_text(fit_file):
    rows = [["d", "k", "n"], [datetime(2024, 3, 1), "007", "1,5"], [datetime(2024, 1, 2), "NA", 2]]
    assert fit_file(workbook(s=rows))["levels"] == {"d": ["2024-01-02", "2024-03-01"], "k": ["007", "NA"]}


def test_merged_labels_hold_for_each_of_their_rows(fit_file):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]).replace({"x": 2020, "y": 2021})
    frame.set_index(["a", "b"]).to_excel("book.xlsx", merge_cells=True)
    fit_file("book.xlsx", "-o", "out.npy", spec="(a,b)")
    np.testing.assert_allclose(np.load("out.npy"), [[1, 3], [2, 7]])


def test_one_of_several_sheets_is_chosen_by_name(fit_file, refusal):
    workbook(one=ROWS, two=[*ROWS, ["z", "p", 1]])
    assert "--sheet" in refusal("book.xlsx")
    assert 'no sheet "three"' in refusal("book.xlsx", "--sheet", "three")
    assert fit_file("book.xlsx", "--sheet", "Two")["shape"] == [3, 2]


def test_a_formula_without_its_result_is_not_a_missing_value(refusal):
    assert "cell C6 of book.xlsx holds a formula" in refusal(workbook(s=[*ROWS, ["z", "p", "=1+1"]]))


def test_images_stack_in_natural_order_and_come_back_as_images(fit_file):
    pixels = np.random.default_rng(0).integers(0, 256, (5, 4, 3, 3), dtype=np.uint8)
    pictures(img10=pixels[..., 2], img2=pixels[..., 1], Img1=pixels[..., 0])
    Path("photos/notes.txt").write_text("not a picture")
    report = fit_file("photos", "-o", "new", "-o", "out.npy", spec="(height,width,colour,image)")
    assert report["levels"]["image"] == ["Img1", "img2", "img10"] and not report["is_counts"]
    np.testing.assert_allclose(np.load("out.npy"), pixels)
    np.testing.assert_array_equal(Image.open("new/img10.png"), pixels[..., 2])
    assert fit_file("photos", spec="(w,h,i) (c,i)")["modes"] == list("hwci")
    assert fit_file("photos", "--modes", "y,x,c,k", spec="(x,y,k)")["modes"] == list("yxck")


def test_images_keep_their_depth_and_transparent_pixels_are_missing(fit_file):
    deep = np.array([[1000, 60000]], np.uint16)
    fit_file(pictures(a=deep), "-o", "new", spec="body(4)")
    np.testing.assert_array_equal(Image.open("new/a.png"), deep)
    Image.fromarray(np.array([[[9, 9, 9, 255], [0, 0, 0, 0]]], np.uint8)).save("photos/a.png")
    Image.fromarray(np.array([[5, 6]], np.uint8)).save("photos/b.png")
    report = fit_file("photos")
    assert (report["shape"], report["n_missing"]) == ([1, 2, 3, 2], 3)


def test_faults_of_image_folders(refusal):
    pictures(a=np.ones((2, 3), np.uint8))
    assert "not an empty folder" in refusal("photos", "-o", "photos")
    assert "also the input" in refusal("photos", "--plot", "photos/a.png")
    assert "single image" in refusal("photos/a.png")
    Image.fromarray(np.ones((3, 3), np.uint8)).save("photos/b.png")
    assert "b.png is 3 × 3 pixels" in refusal("photos")
    Path("photos/b.png").write_text("no picture")
    assert "b.png is damaged" in refusal("photos")
    Path("empty").mkdir()
    assert "holds no images" in refusal("empty")
