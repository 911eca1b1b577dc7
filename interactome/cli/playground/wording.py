"""The package's messages, in terms of what the page has."""

import json
import re
import secrets
from typing import Any

# Advice that names an argument or a flag. Of modes and sizes, a modes line says all that those would.
_ADVICE = {
    r", or give order=, shape= or modes= \(--[^)]*\)": "",
    r", or with modes= or shape= \(--[^)]*\)": "",
    r"modes=(\[\.\.\.\])? \(--modes[^)]*\) or (?=a modes line)": "",
    r"encoding=(?= names another)": "“Encoding” under “Read it another way”",
    r"(?<=, use )delimiter=(?=\.)": "“Delimiter” under “Read it another way”",
    r"Give impossible= a mask[^.]*": "Take absent rows as zero, or choose fewer mode columns",
    r"and the limit on this machine is": "and the playground's limit is",
}
_FENCE = secrets.token_hex(16)  # a message quotes users' text, which must not pass for an offer

Parts = list[str | dict[str, Any]]


def offer(label: str, option: str, choice: str | bool) -> str:
    """Stands in a message for a button that sets an option of reading."""
    return _FENCE + json.dumps({"label": label, "option": option, "choice": choice}) + _FENCE


def in_page_terms(message: str) -> tuple[str, Parts]:
    """The message as plain text, and as pieces of text between its offers."""
    parts: Parts = [
        json.loads(piece) if place % 2 else _without_flags(piece)
        for place, piece in enumerate(message.split(_FENCE))
    ]
    return "".join(part if isinstance(part, str) else f"“{part['label']}”" for part in parts), parts


def _without_flags(text: str) -> str:
    for advice, replacement in _ADVICE.items():
        text = re.sub(advice, replacement, text)
    return text
