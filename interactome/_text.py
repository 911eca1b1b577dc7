"""Text on its way in from files and out to spreadsheets."""

import codecs

from interactome._errors import DataError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def decode(raw: bytes, *, source: str, encoding: str | None = None) -> str:
    """Decode a text file by its byte-order mark, else as UTF-8, else as Windows-1252."""
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    for name in [encoding or marked] if encoding or marked else ["utf-8", "cp1252"]:
        try:
            return raw.decode(str(name))
        except (UnicodeError, LookupError):
            continue
    raise DataError(f"{source} is not text in a known encoding. Save it as UTF-8.")


def spreadsheet_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula."""
    return f"'{label}" if label.startswith(("=", "+", "-", "@", "\t", "\r")) else label
