"""A table as LaTeX for the booktabs package, in pieces that each fit the page of the standard article class."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..modelling.typesetting import ESCAPES
from .tables import TextTable


class _Size(NamedTuple):
    """A font, the points of its em, and those on each side of a column."""

    command: str
    em: float
    padding: int


_PAGE, _LINES = 340.0, 42  # points across, and lines of a table down
_WIDEST_TEXT = 14.0  # em. A longer cell is wrapped.
_NORMAL, _SMALL, _SMALLEST = _Size("", 10, 6), _Size("footnotesize", 8.5, 3), _Size("scriptsize", 8, 2)
_ESCAPES = str.maketrans({**ESCAPES, **{mark: f"{{{mark}}}" for mark in "[]*"}, "\n": " ", "\r": " "})
_EMS = dict.fromkeys("ijlf.,:;'-[] ", 0.31) | dict.fromkeys("rst()", 0.4) | dict.fromkeys("mwMW%=<>&#@+", 0.86)
_SHARE = re.compile(r" \((\d+/\d+)\)$")  # after a number
_JOINT = r"(?<=[-:,/_ ])"


def latex_text(text: str) -> str:
    return text.translate(_ESCAPES)


def as_latex(sheet: TextTable) -> str:
    """A table that is too wide gets a smaller font and stacked headers, and then goes on in further `tabular`s."""
    columns = range(len(sheet.header))
    flat = [[title] for title in sheet.header]
    stacked = [_stacked(title, room) for title, room in zip(sheet.header, _widths(sheet, [[""]] * len(columns)))]
    choices = [(_NORMAL, flat), (_SMALL, flat), (_SMALL, stacked), (_SMALLEST, stacked)]
    fitting = (choice for choice in choices if _span(_widths(sheet, choice[1]), columns, choice[0]) <= _PAGE)
    size, headers = next(fitting, (_SMALL, stacked))
    groups = _column_groups(_widths(sheet, headers), sheet.keys, size)
    pieces = [_tabular(sheet, headers, group, lines) for group in groups for lines in _line_groups(sheet, group)]
    if size.command:
        pieces = [f"{{\\{size.command}\\setlength{{\\tabcolsep}}{{{size.padding}pt}}%\n{piece}}}" for piece in pieces]
    return "\n\\par\\medskip\\noindent\n".join(pieces)


def _width(text: str) -> float:
    """In em, and a little over the truth for Computer Modern."""
    return sum(_EMS.get(character, 0.76 if character.isupper() else 0.52) for character in text)


def _widths(sheet: TextTable, headers: Sequence[Sequence[str]]) -> list[float]:
    def of(line: int, at: int) -> float:
        width = _width(_SHARE.sub(r"(\1)", sheet.body[line][at])) * (1.13 if (line, at) in sheet.bold else 1)
        return width if sheet.numeric[at] else min(width, _WIDEST_TEXT)

    lines = range(len(sheet.body))
    return [max([*map(_width, header), *(of(line, at) for line in lines)]) for at, header in enumerate(headers)]


def _span(widths: Sequence[float], columns: Sequence[int], size: _Size) -> float:
    return sum(size.em * widths[at] + 2 * size.padding for at in columns)


def _stacked(title: str, room: float) -> list[str]:
    """A header in lines that are no wider than its column or its longest word."""
    words = re.split(_JOINT, title)
    room, lines = max(room, *map(_width, words)), [""]
    for word in words:
        if _width(lines[-1] + word.rstrip()) > room:
            lines.append("")
        lines[-1] += word
    return [line.strip() for line in lines]


def _column_groups(widths: Sequence[float], keys: int, size: _Size) -> list[list[int]]:
    """As few groups as fit, about equally long, each after the key columns."""
    others = range(keys, len(widths))

    def packed(most: int) -> list[list[int]]:
        groups = [list(range(keys))]
        for at in others:
            count = len(groups[-1]) - keys
            if count and (count == most or _span(widths, [*groups[-1], at], size) > _PAGE):
                groups.append(list(range(keys)))
            groups[-1].append(at)
        return groups

    return min(map(packed, range(1, len(others) + 2)), key=len)


def _line_groups(sheet: TextTable, columns: Sequence[int]) -> Iterator[range]:
    texts = [at for at in columns if not sheet.numeric[at]]
    first, height = 0, 0
    for number, line in enumerate(sheet.body):
        widest = max((_width(line[at]) for at in texts), default=0.0)
        own = 1 if widest <= _WIDEST_TEXT else math.ceil(1.3 * widest / _WIDEST_TEXT)
        if height + own > _LINES and number > first:
            yield range(first, number)
            first, height = number, 0
        height += own
    yield range(first, len(sheet.body))


def _tabular(sheet: TextTable, headers: Sequence[Sequence[str]], columns: Sequence[int], lines: range) -> str:
    sides = ["r" if right else "l" for right in sheet.numeric]

    def heading(at: int) -> str:
        stack = r"\\".join(map(latex_text, headers[at]))
        return rf"\begin{{tabular}}[b]{{@{{}}{sides[at]}@{{}}}}{stack}\end{{tabular}}" if headers[at][1:] else stack

    def entry(line: int, at: int) -> str:
        text = sheet.body[line][at]
        if sheet.numeric[at]:
            code = "--" if text == "-" else re.sub("^-", "$-$", latex_text(text))
            code = _SHARE.sub(r"\\,{\\tiny(\1)}", code)
            return rf"\textbf{{{code}}}" if (line, at) in sheet.bold else code
        if _width(text) <= _WIDEST_TEXT:
            return latex_text(text)
        words = [part for word in re.split(_JOINT, text) for part in re.findall(".{1,12}", word, re.DOTALL)]
        wrapped = r"\allowbreak{}".join(map(latex_text, words)).replace(r" \allowbreak{}", " ")
        return rf"\parbox[t]{{{_WIDEST_TEXT:g}em}}{{\raggedright {wrapped}\strut}}"

    head = [r"\begin{tabular}{" + "".join(sides[at] for at in columns) + "}", r"\toprule"]
    head += [" & ".join(map(heading, columns)) + r" \\", r"\midrule"]
    body = [" & ".join(entry(line, at) for at in columns) + r" \\" for line in lines]
    return "\n".join([*head, *body, r"\bottomrule", r"\end{tabular}"])
