import json
from pathlib import Path

import pytest


@pytest.fixture
def fit_file(run):
    """Fit a file through the command; return its JSON report, with standard error as "notes"."""

    def fit_file(name, *options, spec="body(1)"):
        status, out, err = run("fit", name, spec, "--json", *options)
        assert status == 0, err
        return json.loads(out) | {"notes": err}

    return fit_file


@pytest.fixture
def refusal(run):
    """Return the message with which the command refuses a file."""

    def refusal(name, *options, spec="body(1)"):
        status, out, err = run("fit", name, spec, *options)
        assert (status, out) == (2, ""), err
        assert "Traceback" not in err
        return err

    return refusal


@pytest.fixture
def file(run):
    """Write text or bytes into the command's folder; return the name."""

    def file(content, name="table.csv"):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return name

    return file
