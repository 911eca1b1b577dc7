"""Spec files as editors save them."""

import pytest

import interactome as ia
from interactome.language import read_spec

TEXT = "# a remark\nmodes Größe=2,\n  “âge”=3, c=4\n(Größe,âge,c) – (Größe,c)\n"


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("encoding", "mark"),
    [(name, mark) for name in ["utf-8", "utf-16-le", "utf-16-be"] for mark in ["", "\ufeff"]]
    + [("utf-32-le", "\ufeff"), ("cp1252", "")],
)
def test_any_encoding_and_line_end(tmp_path, encoding, mark, line_end):
    path = tmp_path / "spec.ia"
    path.write_bytes((mark + TEXT.replace("\n", line_end)).encode(encoding))
    assert ia.parse(read_spec(path)) == ia.parse("modes Größe=2, âge=3, c=4; (1,2,3) - (1,3)")


@pytest.mark.parametrize("raw", [b"\x93NUMPY\x01\x00\x81\x8d", b"PK\x03\x04", b"x" * 5_000_000], ids=len)
def test_a_file_that_is_no_spec(tmp_path, raw):
    path = tmp_path / "spec.ia"
    path.write_bytes(raw)
    with pytest.raises(ia.SpecError):
        ia.parse(read_spec(path))
