"""Streams, links, encodings and limits on memory, as the operating system has them."""

import ctypes
import io
import os
import struct
import subprocess
import sys
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest

import interactome as ia
from interactome._util import memory

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="uses /proc, /dev/fd and ulimit")


def shell(line, folder):
    """Run a line in which `interactome` is the command."""
    script = f'interactome() {{ "{sys.executable}" -m interactome "$@"; }}; {line}'
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return subprocess.run(["sh", "-c", script], cwd=folder, env=environment, capture_output=True, text=True)


def test_standard_output_is_appended_to(tmp_path):
    line = '{ echo two; interactome export "(a,b)" --to r -o /dev/stdout; echo four; } >> log'
    shell(f"echo one > log; {line}", tmp_path)
    assert (tmp_path / "log").read_text() == "one\ntwo\n~ a*b\nfour\n"


@pytest.mark.parametrize("name", ["/dev/fd/{}", "/proc/self/fd/{}"])
def test_an_archive_goes_whole_to_the_end_of_an_open_file(name, tmp_path):
    fit = ia.fit([[1, 2], [3, 4]], "body(1)")
    fit.save(tmp_path / "plain.fit")
    with open(tmp_path / "log", "ab", buffering=0) as log:
        log.write(b"before")
        (tmp_path / "link.fit").symlink_to(name.format(log.fileno()))
        fit.save(tmp_path / "link.fit")
    assert (tmp_path / "log").read_bytes() == b"before" + (tmp_path / "plain.fit").read_bytes()


@pytest.mark.parametrize("name", ["loop.svg", "loop.svg/inside.svg"])
def test_a_loop_of_links_is_refused(name, run):
    os.symlink("other.svg", "loop.svg")
    os.symlink("loop.svg", "other.svg")
    np.save("x.npy", [1, 2])
    for arguments in (
        ["draw", "(a,b)", "-o"],
        ["export", "(a,b)", "--to", "r", "-o"],
        ["fit", "x.npy", "(1)", "--plot"],
    ):
        status, _, err = run(*arguments, name)
        assert status == 2 and "its links form a loop" in err


@pytest.mark.parametrize("name", ["x" * 300, "a\0b"], ids=["long", "null"])
def test_a_name_that_the_system_refuses_gets_our_error(name, tmp_path):
    with pytest.raises(ia.InteractomeError, match="Choose another name"):
        ia.fit([1, 2], "(1)").save(tmp_path / name)


@pytest.mark.parametrize("to", ["graphml", "basis", "r", "latex"])
def test_an_export_is_utf8_whatever_the_locale(to, run, monkeypatch):
    printed = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(printed, "cp1252"))
    assert run("export", "(größe,色)", "--to", to, "--modes", "größe=2,色=2").status == 0
    assert (
        printed.getvalue().decode()
        == ia.export(ia.parse("(größe,色)", modes={"größe": 2, "色": 2}), to) + "\n"
    )


def test_graphml_from_a_windows_shell_parses(tmp_path):
    shell('export PYTHONIOENCODING=cp1252; interactome export "(größe,b)" --to graphml > f', tmp_path)
    assert ia.from_graph(nx.read_graphml(tmp_path / "f")).modes == ("größe", "b")


@pytest.mark.parametrize("flag", ["-v", "-d"])
def test_ulimit_bounds_a_dense_result(flag, tmp_path):
    (tmp_path / "x.csv").write_text("a,b,c,n\n" + "".join(f"a{i},b{i},c{i},1\n" for i in range(500)))
    done = shell(f'ulimit {flag} 1000000; interactome fit x.csv "body(1)" --modes a,b,c -o x.npy', tmp_path)
    assert done.returncode == 2 and "would take 1 GB of memory" in done.stderr


def test_a_file_too_large_to_map_is_not_called_damaged(tmp_path):
    np.lib.format.open_memmap(tmp_path / "x.npy", "w+", np.uint8, (2**16, 2**15))
    done = shell('ulimit -v 1000000; interactome fit x.npy "body(1)"', tmp_path)
    assert done.returncode == 2 and "needs more memory than is allowed" in done.stderr


@pytest.mark.parametrize(
    ("group", "mount", "files"),
    [
        ("0::/jobs/7/step", "", {"jobs/7/step/memory.max": "max", "jobs/7/memory.max": "2000000"}),
        (
            "0::/jobs/7",
            "",
            {"jobs/7/memory.max": "2000000", "memory.max": "8000000", "other/memory.max": "1"},
        ),
        ("0::/../outside", "", {"memory.max": "2000000"}),
        ("4:cpu,memory:/jobs/7\n0::/", "", {"memory/jobs/memory.limit_in_bytes": "2000000"}),
        (
            "4:memory:/box/inner",
            "/box {}/v1 rw - cgroup cgroup rw,memory",
            {"v1/inner/memory.limit_in_bytes": "2000000"},
        ),
        ("0::/job", "/ {}/unified rw shared:4 - cgroup2 cgroup2 rw", {"unified/job/memory.max": "2000000"}),
    ],
)
def test_the_tightest_cgroup_above_us_is_the_limit(group, mount, files, tmp_path, monkeypatch):
    process = {"self/cgroup": group, "self/mountinfo": f"36 32 0:33 {mount.format(tmp_path)}"}
    for name, text in (files | process).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(memory, "_PROCESS", tmp_path / "self")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_machine_memory", memory._machine_memory.__wrapped__)
    assert memory.memory_limit() == 1_000_000


def test_the_memory_of_a_machine_without_sysconf_is_asked_of_windows(monkeypatch):
    def memory_status(status):
        length, _ = struct.unpack_from("II", status)
        struct.pack_into("Q", status, 8, 3 * 2**40)  # ullTotalPhys in MEMORYSTATUSEX
        return length == 64 == ctypes.sizeof(status)

    monkeypatch.delattr("os.sysconf")
    windows = SimpleNamespace(kernel32=SimpleNamespace(GlobalMemoryStatusEx=memory_status))
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    assert memory._physical_memory() == 3 * 2**40
