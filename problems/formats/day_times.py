"""Times of day whose meaning depends on the other cells: those without a colon, and those after midnight."""

from .clock import Clock
from .table import Table


def settle_times(clock: Clock, nodes: Table | None, vehicles: Table | None) -> None:
    """Rewrite such cells so that each can be read on its own. Columns have their own names by now: `time_min`."""
