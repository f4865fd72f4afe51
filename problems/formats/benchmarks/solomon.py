"""Solomon's vehicle routing problems with time windows."""

import re

from ...errors import InputError, warn
from ...limits import Limit
from ...numerics.arrays import Floats
from ..draft import Draft, draft_of_points
from .words import Block, numbered_lines, warn_if_unfinished

_TITLES = ("VEHICLE", "NUMBER", "CUSTOMER", "CUST")


def recognises(head: str) -> bool:
    return re.search(r"^\s*VEHICLE\s+NUMBER\s+CAPACITY\s*$", head, re.IGNORECASE | re.MULTILINE) is not None


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    """Distance and travel time are Euclidean, by custom cut to one decimal. The objective is distance alone."""
    lines = numbered_lines(text)
    start = next(at for at, (_, content) in enumerate(lines) if content.upper().startswith("VEHICLE"))
    rows = [row for row in lines[start:] if row[1].split()[0].upper() not in _TITLES]
    if len(rows) < 3:
        raise InputError(f"{origin}, line {lines[-1][0]}: the file ends before its first customer")
    fleet = Block(origin, "VEHICLE", rows[0][0], rows=rows[:1])
    count, capacity = fleet.numbers(2)
    if count < 1 or not count.is_integer():
        raise fleet.error("NUMBER must be a whole number of vehicles, 1 or more")
    block = Block(origin, "CUSTOMER", rows[1][0], rows=rows[1:])
    table = block.table(7)
    size = len(table)
    names = block.names(table, "customer")
    _refuse_a_cut_service_time(block, text)
    warn_if_unfinished(text, origin)
    if (size - 1) % 25:
        warn(f"{origin}: {size - 1} customers; this format states no count, so check that the file is not cut short")
    draft = timed_fleet(block, table, names, int(count), rounding or "dimacs")
    draft.limits["load"] = Limit(upper=float(capacity))
    return draft


def timed_fleet(block: Block, table: Floats, names: list[str], count: int, rounding: str) -> Draft:
    """From rows that begin with `id x y demand opens closes service`, of which the first is the depot's."""
    draft = draft_of_points(block.origin, names, table[:, 1:3], rounding)
    draft.add_resource("load", None, table[:, 3])
    draft.add_resource("time", draft.cost, table[:, 6], *block.windows(table, 4))
    draft.source, draft.target, draft.fleet = 0, 0, count
    return draft


def _refuse_a_cut_service_time(block: Block, text: str) -> None:
    """Customers usually share one service time, so a last one that is only its beginning shows a cut."""
    *others, last = (content.split()[-1] for _, content in block.rows[1:])
    shared = others[0] if len(others) > 2 and len(set(others)) == 1 else last
    if not text[-1].isspace() and shared.startswith(last) and float(last) != float(shared):
        cause = f"the file ends in the service time {last}, where all others are {shared}; is it cut short?"
        raise block.error(f"{cause} If not, end the line", 7 * len(block.rows) - 1)
