import shutil
import subprocess

import pytest
from documents import document

import interactome as ia

WORDS = "«oui» Đà đ „ ŋ Ŋ ð þ Þ ¡ ¿ ß ø"


@pytest.mark.parametrize("engine", ["pdflatex", "xelatex", "lualatex"])
def test_text_stays_the_same_text_under_every_engine(engine, tmp_path):
    if not (shutil.which(engine) and shutil.which("pdftotext")):
        pytest.skip(f"needs {engine}")
    picture = ia.draw('("Nẵng","ą")', title=WORDS).to_bytes("tex").decode()
    (tmp_path / "page.tex").write_text(document(picture, r"\usepackage{lmodern}"), encoding="utf-8")
    subprocess.run(
        [engine, "-halt-on-error", "page"], cwd=tmp_path, capture_output=True, input=b"", check=True
    )
    assert b"Missing character" not in (tmp_path / "page.log").read_bytes()
    text = subprocess.check_output(["pdftotext", "page.pdf", "-"], cwd=tmp_path, encoding="utf-8")
    text = text.replace("Ð", "Đ")  # one glyph serves both letters
    assert "«oui» Đ" in text and set("đ„ŋŊðþÞ¡¿ßø") <= set(text)
