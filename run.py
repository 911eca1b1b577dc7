"""Run interactome from a clone. It sets up .venv with what the job needs, and needs only Python 3.11.

python3 run.py fit DATA SPEC …    any interactome command
python3 run.py test               the tests; further arguments go to pytest
python3 run.py lint               ruff and mypy
python3 run.py gallery            redraw the gallery and the manual's pictures
python3 run.py bench              the solver benchmark
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

# Each task's extra, and the Python command lines that it runs at the top of the clone.
TASKS = {
    "test": ("test", ["-m pytest --numprocesses=auto --maxprocesses=4"]),
    "lint": ("lint", ["-m ruff check .", "-m ruff format --check .", "-m mypy"]),
    "gallery": ("gallery", ["gallery/build.py", "docs/examples.py"]),
    "bench": ("bench", ["benchmarks/run.py"]),
}


def set_up(extra: str) -> None:
    """Install the clone with this extra, unless that was done for this very pyproject.toml."""
    stamp = VENV / f"installed-{extra}"
    wanted = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Setting up {VENV} (once) ...", file=sys.stderr)
    if not PYTHON.exists() or not any(VENV.glob("installed-*")):
        venv.create(VENV, with_pip=True, symlinks=os.name != "nt")
    options = ["--quiet", "--disable-pip-version-check"]
    if not sys.dont_write_bytecode:  # Python then compiles what is used, far sooner than pip compiles it all
        options.append("--no-compile")
    install = ["-m", "pip", "install", *options, "--editable", f".[{extra}]"]
    subprocess.run([PYTHON, *install], cwd=ROOT, check=True, stdin=subprocess.DEVNULL, stdout=sys.stderr)
    stamp.write_text(wanted)


def run(name: str, arguments: list[str]) -> None:
    if name in TASKS:
        extra, lines = TASKS[name]
        set_up(extra)
        for line in lines:
            subprocess.run([PYTHON, *line.split(), *arguments], cwd=ROOT, check=True)
    else:
        set_up("serve" if name == "serve" else "excel")
        subprocess.run([PYTHON, "-m", "interactome", name, *arguments], check=True)


if __name__ == "__main__":
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("interactome needs Python 3.11 or later.")
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    try:
        run(sys.argv[1], sys.argv[2:])
    except subprocess.CalledProcessError as failure:
        sys.exit(failure.returncode)
    except KeyboardInterrupt:
        sys.exit(130)
