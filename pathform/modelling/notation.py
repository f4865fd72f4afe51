"""Mathematics as text: rows written out, and the formulas in a docstring."""

import inspect
import math
import re
from collections.abc import Sequence
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from ..formulations import Rows

_LABEL = re.compile(r"([\w*:-]+(?:, [\w*:-]+)*):\s{2,}")
_RELATION = re.compile(r"[≤≥=∈]|\$.+\$|^minimi[sz]e ")
_PROSE = re.compile(r"\.( |$)")


class Formula(NamedTuple):
    """`blocks` are patterns for the names of the blocks that it states, and `where` says for what it holds."""

    blocks: tuple[str, ...]
    text: str
    where: str


def stating(formulas: Sequence[Formula], block: str) -> list[Formula]:
    """The formulas for a block: those under the first pattern that fits its name."""
    patterns = (pattern for formula in formulas for pattern in formula.blocks if fnmatchcase(block, pattern))
    first = next(patterns, None)
    return [formula for formula in formulas if first in formula.blocks]


def formulas_of(documented: Any) -> list[Formula]:
    """A docstring's lines of the form `block:  formula   where it holds`, whose pieces stand two spaces apart or more.

    Without a block's name, a formula is a piece with a relation and no full stop.
    """
    found = []
    for line in inspect.cleandoc(documented.__doc__ or "").splitlines():
        label = _LABEL.match(line := line.strip())
        pieces = re.split(r"\s{2,}", line[label.end() if label else 0 :])
        for at, piece in enumerate(pieces):
            if label or (_RELATION.search(piece) and not _PROSE.search(piece)):
                blocks = tuple(label.group(1).split(", ")) if label else ()
                found.append(Formula(blocks, piece, " ".join(pieces[at + 1 :]).rstrip(".")))
                break
    return found


def row_texts(rows: Rows, names: Sequence[str], most: int = 30) -> list[str]:
    """Such as `arc_a_b + 2·arc_b_c − visit_b ≤ 1`. Terms beyond the `most` are counted."""
    terms, texts = rows.matrix(len(names)), []
    for first, end, lower, upper in zip(terms.indptr, terms.indptr[1:], rows.lower, rows.upper):
        shown = range(first, end) if end - first <= most else [*range(first, first + most - 1), end - 1]
        words = [_term(terms.data[at], names[terms.indices[at]]) for at in shown]
        if end - first > most:
            words.insert(-1, f"+ … ({end - first - most:,} more)")
        texts.append(between(re.sub(r"^\+ |(?<=^−) ", "", " ".join(words)) or "0", lower, upper))
    return texts


def between(text: str, lower: float, upper: float) -> str:
    if lower == upper:
        return f"{text} = {number(upper)}"
    if lower == -math.inf or upper == math.inf:
        return f"{text} ≥ {number(lower)}" if lower > -math.inf else f"{text} ≤ {number(upper)}"
    return f"{number(lower)} ≤ {text} ≤ {number(upper)}"


def number(value: float) -> str:
    return re.sub("^-", "−", f"{value + 0.0:.10g}").replace("inf", "∞")


def _term(coefficient: float, name: str) -> str:
    return f"{'−' if coefficient < 0 else '+'} {f'{number(abs(coefficient))}·' * (abs(float(coefficient)) != 1)}{name}"
