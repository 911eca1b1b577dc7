"""The playground's routes."""

import asyncio
import hashlib
import json
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from pathlib import Path

from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.trustedhost import TrustedHostMiddleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route

from interactome._util.errors import InteractomeError
from interactome._util.wording import printable
from interactome.playground.questions import (
    EXAMPLES,
    LARGEST_BODY,
    LARGEST_TABLE,
    TABLES,
    TOO_LARGE,
    TOO_LONG,
    Upload,
    read_question,
)
from interactome.playground.tables import CONTROLS, shipped_table
from interactome.playground.worker import Worker

LONGEST_QUEUE = 8
MOST_UPLOADS = 4

_JSON = "application/json"
_STATIC = Path(__file__).parent / "static"
_STATIC_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}
_QUESTIONS = {
    "model": _JSON,
    "fit": _JSON,
    "reading": _JSON,
    "download/svg": "image/svg+xml",
    "download/pdf": "application/pdf",
    "download/png": "image/png",
    "download/tex": "text/x-tex",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src data:; frame-ancestors 'none'; base-uri 'none'",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}

Endpoint = Callable[[Request], Awaitable[Response]]


class _Desk:
    """Takes the requests that need work, lets few wait, and keeps the latest tables that were sent."""

    def __init__(self, worker: Worker) -> None:
        self._worker = worker
        self._places = asyncio.Semaphore(LONGEST_QUEUE)
        self._uploads: dict[str, Upload] = {}

    def endpoint(self, route: str, media_type: str) -> Endpoint:
        async def respond(request: Request) -> Response:
            body = await _body(request, _JSON, LARGEST_BODY, TOO_LONG)
            table = read_question(body, self._uploads).table
            uploads = {key: upload.name for key, upload in self._uploads.items() if upload is table}
            heading = {"route": route, "body": body.hex(), "uploads": uploads}
            content = table.content if isinstance(table, Upload) else b""
            async with self._place():
                status, reply = await self._worker.ask((heading, content), request.is_disconnected)
            return Response(reply, status, media_type=media_type if status == 200 else _JSON)

        return respond

    async def keep_table(self, request: Request) -> Response:
        async with self._place():
            content = await _body(request, "application/octet-stream", LARGEST_TABLE, TOO_LARGE)
        name = Path(request.query_params.get("name") or "the table")
        upload = Upload(printable(name.stem) + printable(name.suffix), content)
        key = hashlib.sha256(f"{upload.name}\n".encode() + content).hexdigest()
        self._uploads.pop(key, None)
        self._uploads = dict([*self._uploads.items(), (key, upload)][-MOST_UPLOADS:])
        return JSONResponse({"table": key})

    @asynccontextmanager
    async def _place(self) -> AsyncIterator[None]:
        if self._places.locked():
            raise HTTPException(503, "the playground is busy. Try again in a moment.")
        try:
            async with self._places:
                yield
        except asyncio.CancelledError:  # Ctrl-C during long work, which is worth no traceback
            raise HTTPException(503, "the playground was stopped.") from None


def create_app(worker: Worker | None = None) -> Starlette:
    desk = _Desk(worker or Worker())
    return Starlette(
        routes=[
            *(_static(file) for file in sorted(_STATIC.iterdir()) if file.suffix in _STATIC_TYPES),
            Route("/api/menus", _constant(_menus(), _JSON)),
            Route("/api/table", desk.keep_table, methods=["POST"]),
            *(
                Route(f"/api/{route}", desk.endpoint(route, media_type), methods=["POST"])
                for route, media_type in _QUESTIONS.items()
            ),
        ],
        # Another site could otherwise point its own name at 127.0.0.1 and read the replies.
        middleware=[Middleware(TrustedHostMiddleware, allowed_hosts=["127.0.0.1", "localhost"])],
        exception_handlers=dict.fromkeys([HTTPException, InteractomeError, ClientDisconnect], _refusal),
    )


def _menus() -> bytes:
    tables = {
        key: {**table._asdict(), "modes": shipped_table(key).axes.modes} for key, table in TABLES.items()
    }
    menus = {
        "examples": [example._asdict() for example in EXAMPLES],
        "tables": tables,
        "upload": {"largest": LARGEST_TABLE, "refusal": TOO_LARGE},
        "reading": [control._asdict() for control in CONTROLS],
    }
    return json.dumps(menus).encode()


def _static(file: Path) -> Route:
    path = "/" + file.name.removesuffix("index.html")
    return Route(path, _constant(file.read_bytes(), _STATIC_TYPES[file.suffix]))


def _constant(content: bytes, media_type: str) -> Endpoint:
    async def respond(_: Request) -> Response:
        return Response(content, media_type=media_type, headers=_HEADERS)

    return respond


async def _body(request: Request, media_type: str, largest: int, refusal: str) -> bytes:
    # A browser lets another site send either of our types only with our consent, which we never give.
    if request.headers.get("content-type", "").partition(";")[0].strip() != media_type:
        raise HTTPException(415, f"send the question as {media_type}.")
    body = bytearray()
    async for chunk in request.stream():
        body += chunk
        if len(body) > largest:
            raise HTTPException(413, refusal)
    return bytes(body)


async def _refusal(_: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code)
    return JSONResponse({"error": str(error), "start": None, "end": None}, 422)
