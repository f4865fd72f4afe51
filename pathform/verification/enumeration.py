"""Every solution of a small problem, and the near misses. The checker alone says what is feasible and what it costs."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

from ..problems import InputError, Problem, Route, Verdict, checker

Rule = Callable[[Problem, Sequence[Route]], bool]
Walks = tuple[tuple[int, tuple[int, ...]], ...]
"""Each has a vehicle's position in `problem.routes`, and arcs."""
_MOST = 100_000  # steps of the enumeration
_MOST_INCOMPLETE = 20  # of the solutions that leave out a required node


class Candidate(NamedTuple):
    """`cycles` lie apart from the routes. Without `faults` it is a solution, and `cost` includes the `extra`
    of penalties and lateness."""

    walks: Walks
    cycles: Walks
    faults: tuple[str, ...]
    cost: float = math.nan
    extra: float = 0.0

    def nodes(self, problem: Problem) -> tuple[tuple[str, ...], ...]:
        visited = ([problem.tail[arcs[0]], *problem.head[list(arcs)]] for _, arcs in self.walks + self.cycles)
        return tuple(tuple(problem.names[node] for node in nodes) for nodes in visited)


class _Piece(NamedTuple):
    """A route or a cycle. `nodes` has a bit for each of its transit nodes."""

    arcs: tuple[int, ...]
    nodes: int
    faults: tuple[str, ...] = ()


def candidates(problem: Problem, rule: Rule | None = None) -> list[Candidate]:
    """All solutions, and those that are wrong in one way: by a route, by cycles, or as a whole."""
    judge = cache(lambda walks: checker.check(problem, walks))
    required = sum(1 << node for node in problem.required.nonzero()[0].tolist())
    firsts = [sum(problem.copies[:row]) for row in range(len(problem.vehicles))]
    routes = [_routes(problem, first, judge) for first in firsts]
    cycles = _cycles(problem)

    @cache
    def beside(taken: int) -> list[Walks]:
        covers = _disjoint(cycles, taken, len(cycles), ())
        whole = [chosen for chosen, nodes, _ in covers if chosen and not required & ~nodes]
        return [tuple((first, piece.arcs) for piece in chosen) for chosen in whole for first in firsts]

    def assign(row: int, taken: int, faults: tuple[str, ...]) -> Iterator[tuple[Walks, int, tuple[str, ...]]]:
        if row == len(routes):
            yield (), taken, faults
            return
        for chosen, nodes, so_far in _disjoint(routes[row], taken, problem.copies[row], faults):
            own = tuple((firsts[row] + at, piece.arcs) for at, piece in enumerate(chosen))
            for rest, covered, found in assign(row + 1, nodes, so_far):
                yield own + rest, covered, found

    found, incomplete = [], []
    for walks, nodes, faults in _bounded(problem, assign(0, 0, ())):
        if faults:
            found += [Candidate(walks, (), faults)] * (not required & ~nodes)
            continue
        found += [Candidate(walks, loose, ("a cycle lies apart from the routes",)) for loose in beside(nodes)]
        if required & ~nodes:
            incomplete.append(walks)
        else:
            found.append(_judged(problem, walks, judge(walks), rule))
    some = incomplete[:: 1 + len(incomplete) // _MOST_INCOMPLETE]
    return found + [_judged(problem, walks, judge(walks), rule) for walks in some]


def _judged(problem: Problem, walks: Walks, verdict: Verdict, rule: Rule | None) -> Candidate:
    if verdict.feasible and rule is not None and not rule(problem, verdict.routes):
        return Candidate(walks, (), ("your rule rejects it",))
    extra = sum(route.penalty + route.late_cost for route in verdict.routes)
    return Candidate(walks, (), verdict.faults, verdict.objective, extra)


def _disjoint(
    pieces: list[_Piece], taken: int, most: int, faults: tuple[str, ...]
) -> Iterator[tuple[tuple[_Piece, ...], int, tuple[str, ...]]]:
    """Each set of up to `most` pieces that share no node, of which one at most has faults, and none after `faults`."""
    yield (), taken, faults
    fitting = [piece for piece in pieces if not (piece.nodes & taken or (faults and piece.faults))] if most else []
    for at, piece in enumerate(fitting):
        for rest, nodes, found in _disjoint(fitting[at + 1 :], taken | piece.nodes, most - 1, faults or piece.faults):
            yield (piece, *rest), nodes, found


def _routes(problem: Problem, number: int, judge: Callable[[Walks], Verdict]) -> list[_Piece]:
    vehicle = problem.routes[number]
    paths = [piece for piece in _paths(problem, vehicle.start, vehicle.end, 0) if piece.nodes or not problem.fleet]
    return [piece._replace(faults=judge(((number, piece.arcs),)).routes[0].faults) for piece in paths]


def _cycles(problem: Problem) -> list[_Piece]:
    """Each is found from its lowest node."""
    return [
        piece._replace(nodes=piece.nodes | 1 << node)
        for node in (~problem.is_depot).nonzero()[0].tolist()
        for piece in _paths(problem, node, node, node)
    ]


def _paths(problem: Problem, start: int, end: int, lowest: int) -> list[_Piece]:
    """The elementary paths through transit nodes from `lowest` up."""
    leaving: dict[int, list[tuple[int, int]]] = defaultdict(list)
    is_depot = problem.is_depot.tolist()
    for arc, (tail, head) in enumerate(zip(problem.tail.tolist(), problem.head.tolist())):
        leaving[tail] += [(arc, head)] * (tail != head)

    def extend(node: int, piece: _Piece) -> Iterator[tuple[_Piece, bool]]:
        yield piece, False
        for arc, head in leaving[node]:
            if head == end:
                yield _Piece((*piece.arcs, arc), piece.nodes), True
            elif head >= lowest and not is_depot[head] and not piece.nodes >> head & 1:
                yield from extend(head, _Piece((*piece.arcs, arc), piece.nodes | 1 << head))

    return [piece for piece, ended in _bounded(problem, extend(start, _Piece((), 0))) if ended]


def _bounded(problem: Problem, steps: Iterator) -> list:
    if len(listed := list(islice(steps, _MOST + 1))) > _MOST:
        raise InputError(f"{problem.name} has too many solutions to list; verify takes problems of about 7 nodes")
    return listed
