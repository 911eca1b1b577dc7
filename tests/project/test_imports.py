import ast
import re
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter

import pytest

import interactome as ia

MAY_IMPORT = {
    "_util": set(),
    "model": set(),
    "data": set(),
    "language": {"model"},
    "network": {"model"},
    "diagram": {"model", "network"},
    "plots": {"model", "network", "diagram"},
    "solver": {"language", "model", "network", "data"},
    "completion": {"language", "model", "data", "solver"},
    "selection": {"language", "model", "data", "solver"},
    "reports": {"model", "network", "data", "solver", "completion", "selection"},
}
FRONT_ENDS = {"api", "cli", "playground", "integrations", "sphinx", "__init__", "__main__"}


def imported_parts(path):
    """The parts of the package that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (f"{name}.__init__".split(".")[1] for name in names if name.split(".")[0] == "interactome")


def test_imports_point_one_way(repository):
    package = repository / "interactome"
    TopologicalSorter(MAY_IMPORT).prepare()  # raises on a cycle
    for path in package.rglob("*.py"):
        part = path.relative_to(package).parts[0].removesuffix(".py")
        if part not in FRONT_ENDS:
            assert set(imported_parts(path)) <= {"_util", part} | MAY_IMPORT[part], path


def test_no_modules_import_each_other_in_a_circle(repository):
    paths = {
        ".".join(path.relative_to(repository).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (repository / "interactome").rglob("*.py")
    }
    order = TopologicalSorter()
    for module in paths.keys() - {"interactome"}:  # whose public names load on first use
        for node in ast.walk(ast.parse(paths[module].read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names = (f"{node.module}.{alias.name}" for alias in node.names)
                order.add(module, *(name if name in paths else node.module for name in names))
    order.prepare()  # raises on a cycle, and names it


def test_no_class_name_is_used_twice(repository):
    paths = (repository / "interactome").rglob("*.py")
    names = Counter(re.findall(r"^class (\w+)", "\n".join(path.read_text("utf-8") for path in paths), re.M))
    assert [name for name, count in names.items() if count > 1] == []


def test_the_solvers_layers_import_no_layer_above(repository):
    layers = ["contraction", "margins", "planning", "results", "methods", "fitting"]
    solver = repository / "interactome" / "solver"
    assert len(list(solver.glob("*.py"))) <= 12
    for place, layer in enumerate(layers):
        paths = [*solver.glob(f"{layer}/**/*.py"), *solver.glob(f"{layer}.py")]
        assert paths
        for path in paths:
            named = re.findall(r"interactome\.solver(?:\.| import )(\w+)", path.read_text(encoding="utf-8"))
            assert not set(named) & set(layers[place + 1 :]), path


def loaded_after(code):
    script = f"import sys, interactome as ia; {code}; print(*sys.modules)"
    return set(
        subprocess.run(
            [sys.executable, "-c", script], capture_output=True, check=True, text=True
        ).stdout.split()
    )


def test_importing_and_parsing_load_no_heavy_library():
    assert not loaded_after("ia.parse('cyc(1..4)').graph") & {"matplotlib", "scipy"}


def test_the_main_job_loads_no_extra(tables):
    loaded = loaded_after(f"ia.plot(ia.fit({str(tables / 'titanic.csv')!r}, 'body(2)'))")
    assert not loaded & {"pandas", "xarray", "dask", "tensorly", "quimb", "starlette", "matplotlib.pyplot"}


def test_a_missing_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "quimb.tensor", None)
    with pytest.raises(ia.InteractomeError, match="pip install quimb"):
        ia.tensor_network(ia.fit([[1, 2], [3, 4]], "(1,2)")).to_quimb()
