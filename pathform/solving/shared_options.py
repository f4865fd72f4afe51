"""The options of `read` and `solve`, declared once. Flags, jobs columns and solution files all follow from these.

The command line needs them for `--help`, so this imports no library.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Shared:
    """`kind` is bool, int, float, str or Path. A whole number is at least `least`.

    An option with `each` maps resources to values: it is the flag `--EACH NAME=VALUE` and the columns `EACH_NAME`.
    One with `entry` is a mapping too: the flag `--ENTRY NAME=VALUE`, and one column with cells like `a=1|b=2`.
    """

    kind: type
    metavar: str | None
    help: str
    each: str = ""
    example: str = ""
    least: int = 1
    entry: str = ""

    @property
    def stored(self) -> Any:
        """Its type in a solution file, where a node's name may be a number."""
        if self.each:
            return dict
        if self.entry:
            return dict | str
        return str | int if self.metavar == "NODE" else {Path: str, float: float | int}.get(self.kind, self.kind)


READING = {
    "nodes": Shared(Path, "FILE", "The nodes table."),
    "vehicles": Shared(Path, "FILE", "The vehicles table."),
    "pairs": Shared(Path, "FILE", "The pairs table: nodes of which one comes before the other."),
    "source": Shared(str, "NODE", "Where the route starts."),
    "target": Shared(str, "NODE", "Where the route ends; the source again for a tour."),
    "limits": Shared(
        str, "NAME=LIMIT", "A limit on a resource: time=10, time=17:00 or load=2..9. Repeatable.", "limit", "time=10"
    ),
    "capacity": Shared(
        float,
        "NAME=MOST",
        "The most on board at any stop: load=10, or 10 for demand or load. Repeatable.",
        "capacity",
        "load=10",
    ),
    "span": Shared(
        float, "NAME=MOST", "The most from start to end: time=480 or time=8:00. Repeatable.", "span", "time=480"
    ),
    "penalty": Shared(
        str, "NAME:KIND:VALUES", "time:quadratic:0.5, time:steps:480=15,540=45 or time:piecewise:0=0,10=5."
    ),
    "undirected": Shared(bool, None, "Every arc can be driven both ways."),
    "fleet": Shared(int, "K", "Allow up to K identical vehicles."),
    "first": Shared(int, "N", "Keep the depots and the first N other nodes."),
    "uses": Shared(
        Path, "NAME=FILE", "A matrix, table or DIMACS file of what arcs use. Repeatable.", "use", "time=minutes.csv"
    ),
    "cost_column": Shared(str, "HEADER", "The column that holds the cost."),
    "decimal": Shared(str, "MARK", "The decimal mark: . or ,"),
    "encoding": Shared(str, "NAME", "The text encoding, such as cp1250."),
    "rounding": Shared(str, "HOW", "Of distances from coordinates: none, nearest or dimacs (cut to one decimal)."),
    "speed": Shared(float, "V", "Distance an hour, which gives each arc its time."),
    "time_unit": Shared(str, "UNIT", "Of plain numbers beside clock times: seconds, minutes (default) or hours."),
    "columns": Shared(
        str,
        "HEADER=MEANING",
        'What a column is: "Weight (kg)=demand", or priority=label to only carry it along. Repeatable.',
        entry="column",
    ),
    "visit": Shared(
        str, "WHICH", "The required nodes, where no cell says: all, any (none), or those listed in --nodes."
    ),
    "strict": Shared(bool, None, "Refuse input that draws a warning."),
}
SOLVING = {
    "time_limit": Shared(float, "S", "Stop a solve after S seconds, with its best solution and bound."),
    "gap": Shared(float, "G", "Stop at this relative gap, such as 0.01."),
    "threads": Shared(int, "N", "The most threads for one solve."),
    "seed": Shared(int, "N", "The random seed.", least=0),
    "memory": Shared(float, "GIB", "The most memory for a model or for labels."),
    "solver": Shared(str, "NAME", "Solve a formulation with this PuLP solver."),
    "root_only": Shared(bool, None, "Stop at the root bound."),
    "allow_unserved": Shared(bool, None, "Serve as many required nodes as can be, and list the others."),
}


def with_paths(options: Mapping[str, Any], change: Callable[[Any], Any]) -> dict[str, Any]:
    """Options of `read`, with `change(path)` in place of each path among them."""
    changed = dict(options)
    for name, value in options.items():
        if name in READING and READING[name].kind is Path:
            changed[name] = {key: change(path) for key, path in value.items()} if READING[name].each else change(value)
    return changed
