"""A relaxation that is small whatever the number of arcs: each node alone, on the shortest ways from and to depots."""

from dataclasses import replace

import numpy as np

from ...problems.graphs.paths import adjacency, shortest_tree
from ...problems.problem import Problem
from ...problems.rules.rule import Trait

HUGE_FLEET = 4_000_000
"""The arcs from which a fleet's lanes take too much time and memory."""
_MOST_SCANS = 1_000_000_000  # of arcs, by all the shortest paths together


def shortcuts(problem: Problem) -> Problem | None:
    """One arc from each start to each node and from there to each end, with the least use of each resource.

    What keeps a node off its routes keeps it off the stated ones. None if totals can fall, or with very many depots.
    """
    starts, ends = (sorted({getattr(item, side) for item in problem.vehicles}) for side in ("start", "end"))
    driven = [item for item in problem.resources if item.arc_use.any()]
    if not driven or any(item.has_negative_use for item in driven) or problem.lacking(Trait.TOTALS_NEVER_FALL):
        return None
    if (len(starts) + len(ends)) * len(driven) * problem.num_arcs > _MOST_SCANS:
        return None
    arcs, lengths = [], []
    for depots, step in ((starts, 1), (ends, -1)):
        graph = adjacency(problem.num_nodes, *(problem.tail, problem.head)[::step])
        for depot in depots:
            least = np.array([shortest_tree(graph, item.arc_use, depot, None).value for item in driven])
            nodes = np.flatnonzero(~problem.is_depot & (least[0] < np.inf))
            arcs.append(np.array([np.full(len(nodes), depot), nodes])[::step])
            lengths.append(least[:, nodes])
    (tail, head), uses = np.hstack(arcs), dict(zip(driven, np.hstack(lengths)))
    if not all(use.any() and use.max() < 1e15 for use in uses.values()):
        return None
    resources = [replace(item, arc_use=uses.get(item, np.zeros(len(tail)))) for item in problem.resources]
    small = replace(problem, tail=tail, head=head, cost=np.zeros(len(tail)), resources=tuple(resources), own_rules=())
    # It keeps the stated tolerances.
    vars(small)["_precisions"] = {item.name: problem.precision(item) for item in problem.resources}
    return small
