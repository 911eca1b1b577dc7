"""The process that works out the answers, as the server sees it.

No count made beforehand bounds the time that any table and spec may take, and only a process can be stopped.
"""

import asyncio
import json
import os
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import IO, Any

from interactome._util.errors import InteractomeError

MOST_SECONDS = 30
MOST_BYTES = 2 * 2**30
_WORTH_STOPPING = 2  # seconds; less work ends sooner than another process would start

Message = tuple[Any, bytes]  # a heading, which goes as JSON, and a body


def send(stream: IO[bytes], heading: Any, body: bytes) -> None:
    stream.write(json.dumps([heading, len(body)]).encode() + b"\n" + body)
    stream.flush()


def receive(stream: IO[bytes]) -> Message | None:
    """None once the other end has gone."""
    line = stream.readline()
    if not line.endswith(b"\n"):
        return None
    heading, size = json.loads(line)
    body = stream.read(size)
    return (heading, body) if len(body) == size else None


class Worker:
    """Answers one question at a time. The process ends by itself when the server does."""

    def __init__(self, seconds: float = MOST_SECONDS) -> None:
        self._seconds = seconds
        self._turn = asyncio.Lock()
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> subprocess.Popen[bytes]:
        if self._process is None or self._process.poll() is not None:
            self.stop()
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "interactome.playground.worker_process"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)},  # this very package
                start_new_session=True,  # Ctrl-C is for the server
            )
        return self._process

    def stop(self) -> None:
        if self._process is not None:
            with suppress(OSError), self._process as process:
                process.kill()
            self._process = None

    async def ask(self, question: Message, is_unwanted: Callable[[], Awaitable[bool]]) -> Message:
        async with self._turn:
            began = time.monotonic()
            exchange = asyncio.create_task(asyncio.to_thread(_exchange, self.start(), question))
            try:
                while not (await asyncio.wait([exchange], timeout=0.2))[0]:
                    spent = time.monotonic() - began
                    if spent > self._seconds or (spent > _WORTH_STOPPING and await is_unwanted()):
                        break
            finally:
                if (reply := exchange.result() if exchange.done() else None) is None:
                    self.stop()
            if reply is None:
                self.start()
                raise too_much_work(self._seconds)
            return reply


def too_much_work(seconds: float = MOST_SECONDS) -> InteractomeError:
    return InteractomeError(
        f"this takes more than the playground's {seconds:g} seconds or {MOST_BYTES // 2**30} GiB of memory. "
        "Choose a smaller model or table, or use `interactome fit`."
    )


def _exchange(process: subprocess.Popen[bytes], question: Message) -> Message | None:
    assert process.stdin is not None and process.stdout is not None
    try:
        send(process.stdin, *question)
        return receive(process.stdout)
    except (OSError, ValueError):  # it was stopped, and its pipes closed
        return None
