import base64

import nbformat
from nbclient import NotebookClient

import interactome as ia


def test_the_magic_in_a_real_notebook():
    sources = [
        "%load_ext interactome\nt = 'a variable'",
        "%%interactome --view network --label a=x_{t} --alt 'A pair'\n(a,b)",
        "%%interactome --editable\n(a,b)",
        "%%interactome\n(a,b)\n(b,,c)",
    ]
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source) for source in sources])
    NotebookClient(notebook, timeout=120, allow_errors=True).execute()
    [], [picture], [editable], [mistake] = (cell.outputs for cell in notebook.cells)
    expected = ia.draw("(a,b)", "network", labels={"a": "x_{t}"})
    assert base64.b64decode(picture.data["image/png"]) == expected.to_bytes("png")
    assert picture.metadata["image/png"]["alt"] == "A pair"
    assert "<text" in editable.data["image/svg+xml"]
    assert "line 3: a mode is missing" in mistake.text
