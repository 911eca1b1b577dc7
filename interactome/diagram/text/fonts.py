"""Finding a font for each character. The first choices ship with matplotlib, so they are everywhere."""

import unicodedata
import warnings
from collections.abc import Iterable
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font

from interactome._util.errors import InteractomeWarning

PLACEHOLDER = "□"


def bundled(name: str) -> str:
    return str(Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf"))


@cache
def font_for(character: str) -> str | None:
    """The file of the first font that has this character."""
    for name in ("STIXGeneral", "DejaVuSerif", "DejaVuSans"):
        if has_glyph(bundled(name), character):
            return bundled(name)
    return next((path for path in _installed() if has_glyph(path, character)), None)


def has_glyph(path: str, character: str) -> bool:
    font = _opened(path)
    return font is not None and font.get_char_index(ord(character)) != 0


def drawable(text: str) -> str:
    """The text with accents composed, invisible marks dropped and a box for what no font has."""
    visible = (c for c in unicodedata.normalize("NFC", text) if not _is_invisible(c))
    return "".join(" " if c.isspace() else c if font_for(c) else PLACEHOLDER for c in visible)


def warn_of_missing_glyphs(texts: Iterable[str]) -> None:
    """One warning for all the characters that no installed font has."""
    used = dict.fromkeys(unicodedata.normalize("NFC", "".join(texts)))
    missing = [c for c in used if not (c.isspace() or _is_invisible(c) or font_for(c))]
    if missing:
        warnings.warn(
            f"no installed font has {describe(missing)}, so {PLACEHOLDER} is drawn instead. Install a font "
            "that has it (the Noto fonts cover most scripts), or use another name.",
            InteractomeWarning,
            stacklevel=4,
        )


def describe(characters: list[str]) -> str:
    shown = [f"{c} (U+{ord(c):04X})" if c.isprintable() else f"U+{ord(c):04X}" for c in characters[:5]]
    return ", ".join(shown) + (f" and {len(characters) - 5} more" if len(characters) > 5 else "")


def families_for(texts: Iterable[str]) -> list[str]:
    """Font families for matplotlib's own text, which between them have all of these characters."""
    paths = dict.fromkeys([bundled("STIXGeneral"), *map(font_for, drawable("".join(texts)))])
    return [font.family_name for path in paths if path and (font := _opened(path))]


def _is_invisible(character: str) -> bool:
    return unicodedata.category(character) == "Cf" or "\ufe00" <= character <= "\ufe0f"


@cache
def _opened(path: str) -> FT2Font | None:
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return None
    return font if font.scalable else None


@cache
def _installed() -> list[str]:
    """The system's fonts, plain serif faces first. matplotlib's cached list would miss a new one."""

    def preference(path: str) -> tuple[bool, bool, str]:
        name = Path(path).stem.lower()
        styled = any(
            word in name for word in ("bold", "italic", "oblique", "light", "thin", "black", "medium")
        )
        return styled, "serif" not in name, name

    paths = (path for path in font_manager.findSystemFonts() if "lastresort" not in path.lower())
    return sorted(paths, key=lambda path: (preference(path), path))
