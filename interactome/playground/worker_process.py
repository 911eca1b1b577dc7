"""The worker's own end: it reads questions from standard input, and writes answers to standard output."""

import json
import mmap
import os
import signal
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO, Any

from interactome._util.errors import InteractomeError
from interactome.playground import answers
from interactome.playground.questions import EXAMPLES, Question, Upload, in_page_terms, read_question
from interactome.playground.worker import MOST_BYTES, Message, receive, send, too_much_work


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies, sys.stdout = sys.stdout.buffer, sys.stderr
    questions = SimpleQueue[Message]()
    threading.Thread(target=_listen, args=[sys.stdin.buffer, questions], daemon=True).start()
    _limit_memory()
    answers.describe(Question(EXAMPLES[0].spec))  # loads the grammar and the fonts before the first keystroke
    while True:
        status, reply = _answer(*questions.get())
        send(replies, status, reply if isinstance(reply, bytes) else json.dumps(reply).encode())


def _listen(stream: IO[bytes], questions: SimpleQueue[Message]) -> None:
    while question := receive(stream):
        questions.put(question)
    os._exit(0)  # the server has gone, so any work under way is for nobody


def _limit_memory() -> None:
    """On Linux, allow MOST_BYTES beyond what the libraries hold. `check_memory` heeds this limit too."""
    if sys.platform == "linux":
        import resource

        import scipy.linalg  # noqa: F401  (its BLAS reserves a buffer for each core)

        with suppress(OSError, ValueError):  # there is no /proc, or a lower limit stands
            held = int(Path("/proc/self/statm").read_text().split()[5]) * mmap.PAGESIZE
            resource.setrlimit(resource.RLIMIT_DATA, (held + MOST_BYTES,) * 2)


def _answer(heading: dict[str, Any], content: bytes) -> tuple[int, Any]:
    """The HTTP status, and the reply."""
    uploads = {key: Upload(name, content) for key, name in heading["uploads"].items()}
    question = read_question(bytes.fromhex(heading["body"]), uploads)
    try:
        return 200, answers.answer(heading["route"], question)
    except (InteractomeError, MemoryError) as error:
        place = {end: getattr(error, end, None) for end in ("start", "end")}
        text, parts = in_page_terms(str(too_much_work() if isinstance(error, MemoryError) else error))
        return 422, {"error": text, "parts": parts, **place}
    except Exception:
        traceback.print_exc()
        return 500, {"error": "interactome failed on this. The terminal that runs the playground says where."}


if __name__ == "__main__":
    main()
