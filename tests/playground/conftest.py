import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import httpx
import pytest


@pytest.fixture(scope="session")
def address():
    """A real server, which must end cleanly on Ctrl-C even at work. Its worker shares the stderr."""
    command = [sys.executable, "-m", "interactome", "serve", "--port", "0", "--no-browser"]
    server = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
    address = server.stdout.readline().strip()
    yield address
    with closing(HTTPConnection(urlsplit(address).netloc)) as long_fit:
        question = '{"spec": "tr(200)", "table": "titanic"}'
        long_fit.request("POST", "/api/fit", question, {"Content-Type": "application/json"})
        httpx.get(address, trust_env=False)  # by its reply, the server has the question
        server.send_signal(signal.SIGINT)
        assert "Traceback" not in server.communicate(timeout=30)[1]


@pytest.fixture(scope="session")
def client(address):
    with httpx.Client(base_url=address, trust_env=False, timeout=60) as client:
        yield client
