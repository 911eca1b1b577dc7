"""Text on its way in from files and out to spreadsheets."""

import codecs
import re
from collections.abc import Container, Iterable

from interactome._util.errors import DataError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp932", "gbk", "cp949", "cp950")
_SAMPLE = 2**20  # bytes from which an encoding is judged
_CONTROL_BYTES = re.compile(rb"[\x00-\x08\x0e-\x19]")
# Other code pages, read as Western text, give runs of accents and signs in the middle of words.
_NOT_WESTERN = re.compile(
    r"[À-ÿŠŽŒšžœŸ]{4}|(?<![A-Za-z])[^\x00-\x7f]{2,}(?![A-Za-z\x80-\uffff])(?<![’”»…°€²³])|[\ufffdƒˆ˜†‡‰¤¦¨¬¯¸]"
    r"|[A-Za-z][¡-¥§©«±¶¹¼-¿³‚„‹›][A-Za-zÀ-ÿ]|[£¥][A-Za-zÀ-ÿ]{2}|[a-z][ŸŒŠŽ]"
)
_ONLY_ACCENTS = re.compile("[À-ž]{3,}")
_UTF8_LATIN = re.compile(rb"[\xc2\xc3][\x80-\xbf]")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SAVE_AS_UTF8 = "Save it as UTF-8."


def decode(raw: bytes, *, source: str, encoding: str | None = None, advice: str = _SAVE_AS_UTF8) -> str:
    """Decode a text file in the given encoding, or else in the one that `detect_encoding` finds."""
    name = encoding or detect_encoding(raw, source=source, advice=advice)
    try:
        return raw.decode(name).removeprefix("\ufeff")
    except LookupError:
        raise DataError(f'there is no text encoding "{name}". Try utf-8, cp1252, cp1251 or cp932.') from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise DataError(f"line {line} of {source} is not valid in the encoding {name}. {advice}") from None


def detect_encoding(
    raw: bytes, *, source: str, expected: Iterable[str] = (), advice: str = _SAVE_AS_UTF8
) -> str:
    """Find the encoding from a byte-order mark, the bytes themselves, or words that the text should hold.

    Of the Windows code pages only the Western one is taken on sight, and only if the result
    reads like Western text.
    """
    sample = raw[:_SAMPLE]
    marked = next((name for mark, name in _MARKS if raw.startswith(mark)), None) or _unmarked_utf16(sample)
    if marked:
        return marked
    if len(_CONTROL_BYTES.findall(sample.rstrip(b"\0"))) > max(2, len(sample) // 20):
        raise DataError(f"{source} is not a text file, nor in a binary format that can be read.")
    try:
        raw.decode("utf-8")
    except UnicodeDecodeError as error:
        start = raw.rfind(b"\n", 0, error.start) + 1
        page = _code_page(
            raw, raw[start : start + _SAMPLE], [word for word in expected if not word.isascii()]
        )
        if page is None:
            line = raw.count(b"\n", 0, start) + 1
            raise DataError(
                f"line {line} of {source} is not UTF-8, and its encoding is unclear. {advice}"
                + _readings(raw, error.start)
            ) from None
        return page
    return "utf-8"


def _unmarked_utf16(sample: bytes) -> str | None:
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 8 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _code_page(raw: bytes, sample: bytes, expected: list[str]) -> str | None:
    with_accents = [line for line in raw.splitlines() if not line.isascii()]
    if 2 * sum(map(_is_utf8, with_accents)) >= len(with_accents):
        return None  # UTF-8 with stray bytes: any one encoding would split a level in two
    for page in _CODE_PAGES:
        text = sample.decode(page, "replace").casefold()
        if any(word.casefold() in text for word in expected) and "\ufffd" not in text[:-1]:
            return page
    if any(map(_is_utf8, with_accents)) or _UTF8_LATIN.search(raw):
        return None
    return None if _NOT_WESTERN.search(sample.decode("cp1252", "replace")) else "cp1252"


def _readings(raw: bytes, start: int) -> str:
    """Show the word at `start` as each code page that fits the file would have it."""
    word = re.split(rb"[\x00-\x2f;]", raw[start : start + 12])[0]
    readings: dict[str, str] = {}
    for page in _CODE_PAGES:
        text = word.decode(page, "ignore")
        fits = "\ufffd" not in raw[:_SAMPLE].decode(page, "replace")[:-1]
        if fits and text.isalpha() and not _ONLY_ACCENTS.fullmatch(text):
            readings.setdefault(text, page)
    return "".join(f"\n  {page} reads {text}" for text, page in readings.items())


def _is_utf8(line: bytes) -> bool:
    return "\ufffd" not in line.decode("utf-8", "replace")


def spreadsheet_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula."""
    return f"'{label}" if label.lstrip("'").startswith(_FORMULA_STARTS) else label


def from_spreadsheet_text(text: str) -> str:
    """Undo `spreadsheet_text`."""
    return text[1:] if text.startswith("'") and text.lstrip("'").startswith(_FORMULA_STARTS) else text


def split_modes(text: str, headings: Container[str] = ()) -> list[str] | dict[str, int]:
    """Read "w,h", or "w=40,h=30" with its sizes, as --modes does. A heading is a name as it stands."""
    parts = [part.strip() for part in text.split(",")]
    sized = [None if part in headings else re.fullmatch(r"(.*\S) *= *([0-9]{1,18})", part) for part in parts]
    sizes = {found[1]: int(found[2]) for found in sized if found}
    return sizes if len(sizes) == len(parts) else parts  # beside plain names, dose=1 is a name too
