import signal
import subprocess
import sys

import httpx
import pytest


@pytest.fixture(scope="session")
def address():
    """A real server, which must end cleanly on Ctrl-C. So must its worker, which shares its stderr."""
    command = [sys.executable, "-m", "interactome", "serve", "--port", "0", "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    yield server.stdout.readline().strip()
    server.send_signal(signal.SIGINT)
    assert "Traceback" not in server.communicate(timeout=30)[1]


@pytest.fixture(scope="session")
def client(address):
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        yield client
