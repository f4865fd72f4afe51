"""Text made of numbers between spaces, as the benchmark formats have it, with the line of every number."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...errors import InputError, located, warn
from ...limits import show
from ...numerics.arrays import Floats, Ints
from ...numerics.sizes import LARGEST_NUMBER, check_size
from ..cells.values import float_or_nan

_KEYWORD = re.compile(r"(?!(?:nan|inf|infinity)\b)([a-z][a-z_0-9]*)\s*:?\s*(.*)", re.IGNORECASE)


@dataclass
class Block:
    """A run of lines under a title, such as a section. `line` is where it begins."""

    origin: str
    title: str
    line: int
    value: str = ""
    rows: list[tuple[int, str]] = field(default_factory=list)

    def error(self, cause: str, position: int | None = None) -> InputError:
        """An error at the block's title, or at the line that holds its number at `position`."""
        line = self.line
        if position is not None:
            for line, text in self.rows:  # noqa: B007
                position -= len(text.split())
                if position < 0:
                    break
        return InputError(f"{self.origin}, line {line}: {cause}")

    def check_size(self, *counts: int) -> None:
        """Refuse the numbers of nodes, arcs and resources that it declares, if they are too large."""
        with located(f"{self.origin}, line {self.line}"):
            check_size(*counts)

    def numbers(self, count: int | None = None) -> Floats:
        """All the block's numbers; exactly `count` of them, if that is given."""
        words = " ".join(text for _, text in self.rows).split()
        try:
            values = np.array(words, dtype=float)
        except ValueError:
            values = np.array([float_or_nan(word) for word in words])
        for position in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1]:
            raise self.error(f"{words[position]!r} in {self.title} is not a number below 1e15", position)
        if count is not None and len(values) != count:
            short = "; is the file cut short?" if len(values) < count else ""
            raise self.error(f"{self.title} has {len(values):,} numbers where {count:,} are due{short}", count)
        return values

    def table(self, width: int) -> Floats:
        """The numbers as rows of `width`, one row to a line."""
        for line, text in self.rows:
            if len(text.split()) != width:
                cause = f"a line of {self.title} needs {width} numbers, not {len(text.split())}"
                raise InputError(f"{self.origin}, line {line}: {cause}")
        return self.numbers().reshape(-1, width)

    def ids(self, values: Floats, first: int, size: int, stride: int, offset: int = 0, what: str = "node") -> Ints:
        """Numbers from `first` on as positions from 0. Value i is the block's number `offset + i * stride`."""
        for row in np.flatnonzero((values < first) | (values >= first + size) | (values != np.floor(values)))[:1]:
            cause = f"{what} {show(values[row])} in {self.title} is outside {first}..{first + size - 1}"
            raise self.error(cause, offset + row * stride)
        return values.astype(np.int64) - first

    def names(self, table: Floats, what: str, first: int | None = None) -> list[str]:
        """The ids in the first column of the block's table, which must count up by one."""
        ids, start = table[:, 0], int(table[0, 0]) if first is None else first
        for row in np.flatnonzero(ids != start + np.arange(len(ids)))[:1]:
            place = f"follows {what} {show(ids[row - 1])}" if row else f"stands where {what} {start} is due"
            raise self.error(f"{what} {show(ids[row])} {place}", row * table.shape[1])
        return [str(start + row) for row in range(len(ids))]

    def require(self, table: Floats, column: int, what: str, whole: bool = False) -> None:
        """Refuse a negative number in a column of the block's table, and with `whole` a fraction."""
        values = table[:, column]
        for row in np.flatnonzero((values < 0) | (whole & (values != np.floor(values))))[:1]:
            cause = f"{what} must be a {'whole ' * whole}number of 0 or more, not {show(values[row])}"
            raise self.error(cause, row * table.shape[1])

    def windows(self, table: Floats, column: int) -> tuple[Floats, Floats]:
        """When each window opens and closes, from `column` of the block's table and the next."""
        opens, closes = table[:, column], table[:, column + 1]
        for row in np.flatnonzero(opens > closes)[:1]:
            cause = f"the window opens at {show(opens[row])}, after it closes at {show(closes[row])}"
            raise self.error(cause, row * table.shape[1])
        return opens, closes

    def number(self, signed: bool = True) -> float:
        """The value after the title."""
        value = float_or_nan(self.value)
        if not abs(value) < LARGEST_NUMBER:
            raise self.error(f"{self.title} needs a number, not {self.value!r}")
        if value < 0 and not signed:
            raise self.error(f"{self.title} needs a number of 0 or more, not {self.value!r}")
        return value

    def whole(self, least: int = 0) -> int:
        value = self.number()
        if value < least or not value.is_integer():
            raise self.error(f"{self.title} needs a whole number of {least} or more, not {self.value!r}")
        return int(value)


class Blocks(dict[str, Block]):
    """A file of `KEYWORD : value` lines, each followed by any lines of numbers, by upper-case keyword.

    Reading stops at `EOF`. A line `END` closes a block and is recorded in `closed`.
    """

    def __init__(self, text: str, origin: str) -> None:
        self.origin = origin
        self.closed: set[str] = set()
        block = None
        for line, content in numbered_lines(text):
            match = _KEYWORD.match(content)
            if match is None:
                if block is None or block.value:
                    raise InputError(f"{origin}, line {line}: {content[:30]!r} belongs to no section")
                block.rows.append((line, content))
                continue
            title = match.group(1).upper()
            if title == "EOF":
                self.closed.add(title)
                break
            if title == "END":
                self.closed.add(block.title if block else title)
                block = None
            elif title in self and title != "COMMENT":
                raise InputError(f"{origin}, line {line}: {title} is also on line {self[title].line}")
            else:
                block = self[title] = Block(origin, title, line, match.group(2))

    def __missing__(self, title: str) -> Block:
        raise InputError(f"{self.origin}: there is no {title}; is the file cut short?")

    def allow(self, titles: set[str], where: str) -> None:
        """Refuse any other keyword by name: skipping it could change the answer."""
        for title, block in self.items():
            if title not in titles:
                raise block.error(f"{title} is not supported in {where}")


class Lines:
    """A file without keywords, whose blocks follow each other with known numbers of lines."""

    def __init__(self, text: str, origin: str) -> None:
        self.text, self.origin = text, origin
        self._rows, self._taken, self._last = numbered_lines(text), 0, ""

    def take(self, title: str, count: int = 1) -> Block:
        rows = self._rows[self._taken : self._taken + count]
        if len(rows) < count:
            where = f"after {len(rows):,} of the {count:,} lines of" if rows else "before"
            raise InputError(
                f"{self.origin}, line {self._rows[-1][0]}: the file ends {where} {title}; is it cut short?"
            )
        self._taken, self._last = self._taken + count, title
        return Block(self.origin, title, rows[0][0], rows=rows)

    def count(self, title: str) -> int:
        """A line with one whole number of 1 or more."""
        block = self.take(title)
        block.value = block.rows[0][1][:30]
        return block.whole(1)

    def finish(self) -> None:
        """Refuse any further line: a count that is too low would else give a smaller problem."""
        for line, content in self._rows[self._taken :][:1]:
            raise InputError(f"{self.origin}, line {line}: {content[:30]!r} follows the last of {self._last}")
        warn_if_unfinished(self.text, self.origin)


def numbered_lines(text: str) -> list[tuple[int, str]]:
    """The lines that are not blank, stripped."""
    return [(line, content) for line, raw in enumerate(text.split("\n"), 1) if (content := raw.strip())]


def warn_if_unfinished(text: str, origin: str) -> None:
    """For formats with no end mark, where a cut inside the last number leaves every count right."""
    if not text[-1].isspace():
        warn(f"{origin}: the last line has no line end; check that its last number is not cut short")
