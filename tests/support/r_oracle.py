"""Asking R."""

import shutil
import subprocess

import numpy as np
import pytest


def ask_r(script):
    """The numbers of each `say(…)` in the script. Without R, the test is skipped."""
    if not shutil.which("Rscript"):
        pytest.skip("needs R")
    say = "say <- function(...) cat(sprintf('%.15g', c(...)), '\\n')\n"
    done = subprocess.run(["Rscript", "-"], input=say + script, capture_output=True, text=True, check=True)
    return [np.array(line.split(), dtype=float) for line in done.stdout.splitlines()]
