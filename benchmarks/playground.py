"""How long the playground takes to answer a spec that it has not seen: `python benchmarks/playground.py`."""

import json
import statistics
import subprocess
import sys
import time
from http.client import HTTPConnection
from urllib.parse import urlsplit

from interactome.cli.playground.examples import EXAMPLES


def milliseconds(connection: HTTPConnection, route: str, spec: str, table: str) -> float:
    start = time.perf_counter()
    body = json.dumps({"spec": spec, "table": table})
    connection.request("POST", f"/api/{route}", body, {"Content-Type": "application/json"})
    reply = json.load(connection.getresponse())
    if "error" in reply:
        sys.exit(reply["error"])
    return 1000 * (time.perf_counter() - start)


def main() -> None:
    command = [sys.executable, "-m", "interactome", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            connection = HTTPConnection(urlsplit(server.stdout.readline().strip()).netloc)
            connection.request("GET", "/")
            connection.getresponse().read()
            examples = EXAMPLES[1:]  # the server draws the first one as it starts
            for route, chosen in ("model", examples), ("fit", [e for e in examples if e.table]):
                times = [milliseconds(connection, route, e.spec, e.table) for e in chosen]
                print(f"{route}: median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
