"""Finds installed fonts for the letters that the usual font lacks."""

from functools import cache
from pathlib import Path
from typing import Any

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def give_fonts(figure: Any) -> str:
    """Let each text of a figure fall back on fonts that have its letters. Returns the letters that no font has."""
    missing: dict[str, None] = {}
    for text in figure.findobj(Text):
        if text.get_text().isascii():
            continue
        usual = _letters(str(font_manager.findfont(text.get_fontproperties())))
        families = list(text.get_fontfamily())
        for letter in text.get_text():
            if letter.isprintable() and ord(letter) not in usual:
                if family := _family_with(letter):
                    families.append(family)
                else:
                    missing[letter] = None
        text.set_fontfamily(list(dict.fromkeys(families)))
    return "".join(missing)


@cache
def _family_with(letter: str) -> str | None:
    return next((family for path in _installed() if ord(letter) in _letters(path) and (family := _family(path))), None)


@cache
def _installed() -> list[str]:
    """Plain sans-serif faces come first. matplotlib's own list misses the fonts installed since its first run."""

    def rank(path: str) -> tuple[bool, bool, str]:
        name = Path(path).name.lower()
        return any(word in name for word in ("bold", "italic", "oblique", "light", "thin")), "sans" not in name, name

    return sorted(font_manager.findSystemFonts(), key=rank)


@cache
def _letters(path: str) -> frozenset[int]:
    """None for a font that cannot be read, or that holds only bitmaps, as those of emoji do."""
    try:
        font = FT2Font(path)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(font.get_charmap() if font.scalable else ())


@cache
def _family(path: str) -> str | None:
    try:
        font_manager.fontManager.addfont(path)
    except (OSError, RuntimeError):
        return None
    return str(FT2Font(path).family_name)
