from pathlib import Path
from typing import NamedTuple

import pytest

from interactome.cli.main import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def tables(repository):
    return repository / "gallery" / "tables"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the real command in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Run(status, *capsys.readouterr())

    return run
