"""What a user's editor and type checker see."""

import inspect
import re
import typing

import pytest
from mypy import api

import interactome as ia

FUNCTIONS = [name for name in ia.__all__ if name.islower()]
PROGRAM = """\
import interactome as ia
fit: ia.Fit = ia.fit([[1, 2]], "body(1)")
score: ia.Score = fit.score([[1, 2]])
diagram: ia.Diagram = ia.draw(fit, theme="grey", sizes=True)
cores: ia.TensorNetwork = ia.coarse_grain(ia.tensor_network(fit))
ia.fitt(1)  # wrong
fit.factorz  # wrong
ia.draw(fit, them="grey")  # wrong
picture: ia.Diagram = ia.plot(fit)  # wrong
"""


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_public_function_has_a_whole_signature(name):
    function = getattr(ia, name)
    parameters = inspect.signature(function).parameters
    assert set(typing.get_type_hints(function)) == {*parameters, "return"}
    assert all(parameter.kind != parameter.VAR_KEYWORD for parameter in parameters.values())
    assert "return" in function.__doc__.lower()


def test_every_public_name_loads():
    assert [getattr(ia, name).__name__ for name in ia.__all__] == ia.__all__


def test_mypy_finds_a_users_mistakes_and_no_others(repository, monkeypatch, tmp_path):
    monkeypatch.chdir(repository)
    (tmp_path / "program.py").write_text(PROGRAM)
    report = api.run([str(tmp_path / "program.py")])[0]
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert set(map(int, re.findall(r"program.py:(\d+): error", report))) == wrong, report
