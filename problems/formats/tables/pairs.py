"""The meaning of the pairs table."""

from ...errors import located, warn
from ...pairs import Pair, circle_of
from ..cells.schema import Schema
from ..cells.table import Table
from ..cells.values import parse_flag
from ..draft import Draft

PAIRS = Schema(
    "pairs",
    {"first": ("first", "pickup"), "then": ("then", "delivery")},
    names=("first", "then"),
    optional=("together",),
    sheets=("pairs",),
)


def add_pairs(draft: Draft, table: Table) -> list[str]:
    """They hold beside any pairs that the draft has. Gives the columns that have no effect."""
    numbers, rows = {name: number for number, name in enumerate(draft.names)}, dict[tuple[int, int], int]()
    known = {pair[:2] for pair in (*draft.pairs, *draft.implied_pairs)}

    def node(row: int, column: str, name: str) -> int:
        with located(table.place(row, column)):
            number = numbers[name] if name in numbers else draft.node(name, "name")
        draft.paired_at.setdefault(number, table.place(row, column))
        return number

    for row, (one, other, text) in enumerate(zip(table.names("first"), table.names("then"), table.text("together"))):
        first, then = node(row, "first", one), node(row, "then", other)
        if first == then:
            raise table.error(row, "then", f"{other!r} is the first node too; a pair takes two nodes")
        if rows.setdefault((first, then), row) != row or (first, then) in known:
            where = draft.origin if (first, then) in known else f"{table.unit} {table.lines[rows[first, then]]}"
            raise table.error(row, None, f"the pair of {one!r} and {other!r} is also given by {where}")
        with located(table.place(row, "together" if text else None)):
            draft.pairs.append(Pair(first, then, not text or parse_flag(text)))
    if circle := circle_of(draft.pairs):
        own = sorted(rows[step] for step in zip(circle, circle[1:]) if step in rows)
        others = f" with {table.unit} {', '.join(str(table.lines[row]) for row in own[:-1])}" * (len(own) > 1)
        order = " before ".join(draft.names[number] for number in circle)
        raise table.error(own[-1], None, f"this pair forms a circle{others}: {order}")
    if not len(table):
        warn(f"{table.origin}: the pairs table has no rows")
    meanings = {"first": "the earlier node", "then": "the later node", "together": "whether both are on one route"}
    draft.explain(table, meanings)
    return [name for name in table.columns if name not in meanings]
