"""The playground's routes, and the bounds on what a request can make the server do."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from interactome._errors import InteractomeError
from interactome.cli.playground import answers
from interactome.cli.playground.examples import TABLES

LONGEST_SPEC = 2000
LARGEST_BODY = 16 * 1024
LONGEST_QUEUE = 8

_FILES = {
    "/": ("index.html", "text/html"),
    "/style.css": ("style.css", "text/css"),
    "/app.js": ("app.js", "text/javascript"),
    "/show.js": ("show.js", "text/javascript"),
}
_DOWNLOADS = {"svg": "image/svg+xml", "pdf": "application/pdf", "tex": "text/x-tex"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}

Endpoint = Callable[[Request], Awaitable[Response]]


class _Worker:
    """Answers one question at a time, since matplotlib's settings are global, and lets few wait."""

    def __init__(self) -> None:
        self._thread = ThreadPoolExecutor(max_workers=1)
        self._places = asyncio.Semaphore(LONGEST_QUEUE)

    def endpoint(self, answer: Callable[[str, str], object], media_type: str | None = None) -> Endpoint:
        async def respond(request: Request) -> Response:
            spec, table = await _question(request)
            if self._places.locked():
                raise HTTPException(503, "the playground is busy. Try again in a moment.")
            async with self._places:
                result = await asyncio.wrap_future(self._thread.submit(answer, spec, table))
            return JSONResponse(result) if media_type is None else Response(result, media_type=media_type)

        return respond


def create_app() -> Starlette:
    worker = _Worker()
    questions = {
        "model": worker.endpoint(answers.describe),
        "fit": worker.endpoint(answers.fit),
        **{
            f"download/{format}": worker.endpoint(partial(answers.download, format=format), media_type)
            for format, media_type in _DOWNLOADS.items()
        },
    }
    return Starlette(
        routes=[
            *(Route(path, _constant(_static(name), kind)) for path, (name, kind) in _FILES.items()),
            Route("/api/menus", _constant(json.dumps(answers.menus()).encode(), "application/json")),
            *(Route(f"/api/{name}", endpoint, methods=["POST"]) for name, endpoint in questions.items()),
        ],
        # Another site could otherwise point its own name at 127.0.0.1 and read the replies.
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])],
        exception_handlers={HTTPException: _refusal, InteractomeError: _refusal},
    )


def _static(name: str) -> bytes:
    return (Path(__file__).parent / "static" / name).read_bytes()


def _constant(content: bytes, media_type: str) -> Endpoint:
    async def respond(_: Request) -> Response:
        return Response(content, media_type=media_type, headers=_HEADERS)

    return respond


async def _question(request: Request) -> tuple[str, str]:
    """The spec and the table's key."""
    # A browser lets another site send this type only with our consent, which we never give.
    if request.headers.get("content-type", "").partition(";")[0].strip() != "application/json":
        raise HTTPException(415, "send the question as application/json.")
    too_long = HTTPException(413, f"the playground takes specs of up to {LONGEST_SPEC:,} characters.")
    body = b""
    async for chunk in request.stream():
        body += chunk
        if len(body) > LARGEST_BODY:
            raise too_long
    try:
        question = json.loads(body)
        spec, table = question["spec"], question.get("table") or ""
        spec.encode()  # JSON can spell half of a surrogate pair, and no reply could quote that
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise HTTPException(400, 'send {"spec": text, "table": name}.') from None
    if len(spec) > LONGEST_SPEC:
        raise too_long
    if table not in ("", *TABLES):
        raise HTTPException(400, f"there is no such table. Choose from {', '.join(TABLES)}.")
    return spec, table


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    place = {end: getattr(error, end, None) for end in ("start", "end")}
    return JSONResponse({"error": str(error), **place}, 422)
