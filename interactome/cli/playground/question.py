"""What a request asks, and how large it may be."""

import json
from collections.abc import Mapping
from typing import Any, NamedTuple

from starlette.exceptions import HTTPException

from interactome.cli.playground.examples import TABLES

LONGEST_SPEC = 2000
LARGEST_BODY = 16 * 1024
LARGEST_TABLE = 5_000_000

TOO_LONG = (
    f"the playground takes specs of up to {LONGEST_SPEC:,} characters, "
    f"and {LARGEST_BODY // 1024} KiB with their pins."
)
TOO_LARGE = (
    f"the playground takes tables of up to {LARGEST_TABLE // 10**6} MB. "
    "Add up repeated rows first, or use `interactome fit`."
)
_FORM = (
    'send {"spec": text, "table": name}, and optionally "view": name, "theme": name, '
    '"pins": {node: [x, y]} and "reading": {option: text or false}.'
)

Pins = tuple[tuple[str, tuple[float, float]], ...]
Choices = tuple[tuple[str, str | bool], ...]


class Upload(NamedTuple):
    name: str  # for messages and its ending; it is never opened
    content: bytes


class Question(NamedTuple):
    spec: str
    table: str | Upload = ""
    reading: Choices = ()
    view: str | None = None
    theme: str = "colour"
    pins: Pins = ()


def read_question(body: bytes, uploads: Mapping[str, Upload]) -> Question:
    try:
        fields = json.loads(body)
        # JSON can spell half of a surrogate pair, and no reply could quote that.
        json.dumps(fields, ensure_ascii=False).encode()
        question = Question(
            spec=_text(fields["spec"]),
            table=_text(fields.get("table") or ""),
            reading=tuple(
                (option, choice if choice is False else _text(choice))
                for option, choice in fields.get("reading", {}).items()
            ),
            view=_text(fields.get("view", "")) or None,
            theme=_text(fields.get("theme", "colour")),
            pins=tuple((node, (float(x), float(y))) for node, (x, y) in fields.get("pins", {}).items()),
        )
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError, RecursionError):
        raise HTTPException(400, _FORM) from None
    if len(question.spec) > LONGEST_SPEC:
        raise HTTPException(413, TOO_LONG)
    if question.table in ("", *TABLES):
        return question
    if fields["table"] not in uploads:
        raise HTTPException(400, f"there is no such table. Choose from {', '.join(TABLES)}, or send one.")
    return question._replace(table=uploads[fields["table"]])


def _text(field: Any) -> str:
    if not isinstance(field, str):
        raise TypeError
    return field
