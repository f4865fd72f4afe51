"""Readable names for a model's variables and rows that every file format and solver accepts."""

import re
from collections.abc import Iterable

from anyascii import anyascii

from .matrix import Labels

_UNSAFE = re.compile(r"[^A-Za-z0-9_]")
_LIKE_A_NUMBER = re.compile(r"[^A-Za-z]|inf|nan|$", re.IGNORECASE)  # to a reader of LP files, at a name's beginning


def names_of(blocks: Iterable[tuple[str, int, Labels | None]]) -> list[str]:
    """A distinct name for each entry of some blocks, given each block's name, size and labels."""
    stems: list[str] = []
    for block, size, labels in blocks:
        block = f"x{block}" if _LIKE_A_NUMBER.match(safe(block)) else block
        stems += (safe(f"{block}_{label}") for label in (labels() if labels else range(size)))
    return distinct(stems)


def safe(text: str) -> str:
    """In Latin letters, digits and `_`: `Москва` becomes `Moskva`."""
    return _UNSAFE.sub("_", text if text.isascii() else anyascii(text))[:80]


def distinct(stems: Iterable[str]) -> list[str]:
    """The names, with `_2`, `_3`, … after each that is taken."""
    copies: dict[str, int] = {}
    for stem in stems:
        name = stem
        while name in copies:
            copies[stem] += 1
            name = f"{stem}_{copies[stem]}"
        copies[name] = 1
    return list(copies)
