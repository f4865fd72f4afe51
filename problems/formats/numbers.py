"""Numbers as people write them: decimal points or commas, and marks between thousands."""

import re

_SPACES = re.compile(r"(?<=\d)[ \xa0\u202f'’](?=\d{3}(?!\d))")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_SHAPES = {
    ".": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII),
    ",": re.compile(r"[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)([eE][+-]?\d+)?", re.ASCII),
}
_INFINITIES = {"inf", "infinity", "∞"}


def _tidy(text: str) -> str:
    return _SPACES.sub("", text.strip().replace("\u2212", "-"))


def parse_number(text: str, decimal: str = ".") -> float | None:
    """The number that `text` spells with this decimal mark, or None. NaN is no number."""
    text = _tidy(text)
    if text.lower().removeprefix("+").removeprefix("-") in _INFINITIES:
        return float("-inf" if text.startswith("-") else "inf")
    if not _SHAPES[decimal].fullmatch(text):
        return None
    return float(text.replace(",", "") if decimal == "." else text.replace(".", "").replace(",", "."))


def decimal_evidence(text: str) -> str | None:
    """What a cell says of the decimal mark: "." or ",", "?" if it is a different number under each, or None."""
    text = _tidy(text)
    if _EITHER.fullmatch(text):
        return "?"
    marks = [mark for mark, shape in _SHAPES.items() if shape.fullmatch(text)]
    return marks[0] if len(marks) == 1 else None
