"""The stated limits on the size of a problem and of its numbers."""

from ..errors import InputError

MOST_NODES = 10_000_000
MOST_ARCS = 50_000_000
MOST_RESOURCES = 200
MOST_STOPS = 6_000
"""In a table of stops alone, between all of which distances are computed."""
LARGEST_NUMBER = 1e15
"""Costs and uses stay below this in size: beyond it a float no longer holds every integer sum."""


def check_size(nodes: int, arcs: int, resources: int = 0) -> None:
    """Refuse a problem past the stated limits. Readers call this before they take memory."""
    sizes = [(nodes, MOST_NODES, "nodes"), (arcs, MOST_ARCS, "arcs"), (resources, MOST_RESOURCES, "resources")]
    for count, most, what in sizes:
        if count > most:
            raise InputError(f"{count:,} {what} are more than the {most:,} that Pathform takes")


def check_stops(count: int) -> None:
    if count > MOST_STOPS:
        raise InputError(
            f"{count:,} stops are more than the {MOST_STOPS:,} between which Pathform computes distances; "
            "split them, or give an arcs table with the arcs that matter"
        )
