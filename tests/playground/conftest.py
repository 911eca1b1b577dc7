import signal
import subprocess
import sys

import pytest


@pytest.fixture(scope="session")
def address():
    """A real server, which must end cleanly on Ctrl-C."""
    command = [sys.executable, "-m", "interactome", "serve", "--port", "0", "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    yield server.stdout.readline().strip()
    server.send_signal(signal.SIGINT)
    assert "Traceback" not in server.communicate(timeout=30)[1]
