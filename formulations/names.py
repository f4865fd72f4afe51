"""Readable names for a model's variables and rows that every file format and solver accepts."""

import re
import unicodedata
from collections.abc import Iterable

from .model import Labels, Model

_UNSAFE = re.compile(r"[^A-Za-z0-9_]")


def variable_names(model: Model) -> list[str]:
    """Such as `arc_s_a` and `visit_a`. Parallel arcs get `arc_s_a`, `arc_s_a_2`, …"""
    return _names((name, len(block.variables), block.labels) for name, block in model.variables.items())


def row_names(model: Model) -> list[str]:
    return _names((name, len(rows), model.row_labels[name]) for name, rows in model.rows.items())


def safe(text: str) -> str:
    if not text.isascii():
        text = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return _UNSAFE.sub("_", text)[:80]


def _names(blocks: Iterable[tuple[str, int, Labels | None]]) -> list[str]:
    copies: dict[str, int] = {}
    for block, size, labels in blocks:
        block = block if block[:1].isalpha() else f"x{block}"
        for label in labels() if labels else range(size):
            name = stem = safe(f"{block}_{label}")
            while name in copies:
                copies[stem] += 1
                name = f"{stem}_{copies[stem]}"
            copies[name] = 1
    return list(copies)
