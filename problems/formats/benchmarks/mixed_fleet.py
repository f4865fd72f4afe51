"""Mixed fleets, in the layout of Golden's and Taillard's problems and in that of Brandão's."""

import re

from ...limits import Limit, show
from ...vehicle import Vehicle
from ..draft import Draft, draft_of_points
from .words import Block, Lines, numbered_lines


def recognises(head: str) -> bool:
    """A whole number alone, then the depot's row. A small cost matrix under a title is square, with one diagonal."""
    if not re.match(r"\s*\d+[ \t]*\n\s*[01]([ \t]+[-+.\d][-+.\deE]*){2,3}[ \t]*(\n|$)", head):
        return False
    rows = [content.split("\t" if "\t" in content else None) for _, content in numbered_lines(head)[1:6]]
    square = all(len(row) <= len(rows) for row in rows) and len(rows[0]) == len(rows)
    return not (square and all(row[at : at + 1] in ([], [""], rows[0][:1]) for at, row in enumerate(rows)))


def parse(text: str, origin: str, rounding: str | None) -> Draft:
    """n; n + 1 rows of `id x y demand`; the number of types; rows of `capacity fixed_cost factor least most`.

    The first node is the depot. The demands may also follow the nodes, as rows of `id demand`.
    """
    lines = Lines(text, origin)
    size = lines.count("the number of customers") + 1
    nodes = demands = lines.take("the nodes", size)
    apart = len(nodes.rows[0][1].split()) == 3
    table = loads = nodes.table(3 if apart else 4)
    names = nodes.names(table, "node")
    if apart:
        demands = lines.take("the demands", size)
        loads = demands.table(2)
        demands.names(loads, "node", int(names[0]))
    demands.require(loads, -1, "a demand")
    vehicles = _vehicles(lines.take("the vehicle types", lines.count("the number of vehicle types")))
    lines.finish()
    draft = draft_of_points(origin, names, table[:, 1:3], rounding or "none")
    draft.add_resource("load", None, loads[:, -1])
    draft.own_vehicles = vehicles
    return draft


def _vehicles(block: Block) -> list[Vehicle]:
    table = block.table(5)
    block.require(table, 0, "a capacity")
    block.require(table, 2, "a cost per distance")
    block.require(table, 3, "the least number of vehicles", whole=True)
    block.require(table, 4, "the most vehicles", whole=True)
    vehicles = []
    for row, (capacity, fixed_cost, factor, least, most) in enumerate(table.tolist()):
        if least > most:
            raise block.error(f"at least {show(least)} vehicles are asked of at most {show(most)}", 5 * row)
        if most:
            limits = {"load": Limit(upper=capacity)}
            vehicles.append(Vehicle(f"type{row + 1}", 0, 0, limits, fixed_cost, int(most), factor, int(least)))
    if not vehicles:
        raise block.error("no vehicle type has a vehicle")
    return vehicles
