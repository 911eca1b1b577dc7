"""How long the playground takes to answer a spec that it has not seen: `python benchmarks/playground.py`."""

import json
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from http.client import HTTPConnection
from typing import Any
from urllib.parse import urlsplit

from interactome.playground.questions import EXAMPLES


def ask(connection: HTTPConnection, route: str, **question: Any) -> tuple[float, Any]:
    """The milliseconds that the reply took, and the reply."""
    start = time.perf_counter()
    connection.request("POST", f"/api/{route}", json.dumps(question), {"Content-Type": "application/json"})
    reply = json.load(connection.getresponse())
    if "error" in reply:
        sys.exit(reply["error"])
    return 1000 * (time.perf_counter() - start), reply


def timings(connection: HTTPConnection) -> dict[str, list[float]]:
    ask(connection, "fit", spec="body(1)", table="titanic")  # waits for the server to get ready
    times = defaultdict(list)
    for example in EXAMPLES[1:]:  # the server draws the first one as it starts
        question = {"spec": example.spec, "table": example.table, "view": example.view or "steps"}
        question["options"] = example.options
        taken, reply = ask(connection, "model", **question)
        times["diagrams"].append(taken)
        times["another theme"].append(ask(connection, "model", **question, theme="dark")[0])
        if pins := {name: node["at"] for name, node in reply["nodes"].items() if not node["follows"]}:
            next(iter(pins.values()))[1] += 0.5
            times["a drag"].append(ask(connection, "model", **question, pins=pins)[0])
        if example.table:
            times["a fit and its picture"].append(ask(connection, "fit", **question)[0])
    return times


def main() -> None:
    command = [sys.executable, "-m", "interactome", "serve", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            connection = HTTPConnection(urlsplit(server.stdout.readline().strip()).netloc)
            for name, times in timings(connection).items():
                print(f"{name}: median {statistics.median(times):.0f} ms, slowest {max(times):.0f} ms")
        finally:
            server.terminate()


if __name__ == "__main__":
    main()
