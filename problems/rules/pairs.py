"""Pairs: one node comes before another, and both are on one route if they are `together`."""

import math

import numpy as np

from ..data import ProblemData
from ..errors import InputError
from ..graphs.lane_graph import LaneGraph
from ..itinerary import Itinerary
from ..numerics.arrays import Bools
from ..pairs import circle_of
from .rule import Rule, Trait


class Pairs(Rule):
    name, traits = "pairs", Trait.MONOTONE | Trait.ONLY_FORBIDS

    def holds(self, problem: ProblemData) -> bool:
        return bool(problem.pairs)

    def validate(self, problem: ProblemData) -> None:
        pairs, names, is_depot = problem.pairs, problem.names, problem.is_depot
        seen = set[tuple[int, int]]()
        for first, then, _ in pairs:
            if not (0 <= first < len(names) and 0 <= then < len(names)):
                raise InputError(f"the pair ({first}, {then}) has a node outside 0..{len(names) - 1}")
            pair = f"the pair of {names[first]!r} and {names[then]!r}"
            if first == then:
                raise InputError(f"{pair} has the same node twice")
            if (first, then) in seen:
                raise InputError(f"{pair} is given twice")
            for node in (node for node in (first, then) if is_depot[node]):
                raise InputError(f"{pair} has the depot {names[node]!r}; a pair takes two transit nodes")
            seen.add((first, then))
        if circle := circle_of(pairs):
            raise InputError(f"the pairs form a circle: {' before '.join(names[node] for node in circle)}")

    def check(self, day: Itinerary) -> None:
        names, place = day.problem.names, {node: at for at, node in enumerate(day.nodes[1:-1])}
        for node in place:
            for first, then, together in day.problem.pairs_at.get(node, ()):
                other = first + then - node
                if together and other not in place:
                    day.faults.append(f"{names[node]} is served without its pair {names[other]} on the same route")
                elif node == first and place.get(then, math.inf) < place[first]:
                    day.faults.append(f"{names[then]} comes before {names[first]}, against the order of their pair")


def stated_order(lane: LaneGraph) -> Bools:
    """Entry (a, b) says that no route visits b and later a."""
    before, order = np.zeros((lane.size, lane.size), bool), lane.problem.precedences
    before[np.ix_(order.nodes, order.nodes)] = order.before
    return before


def with_partners(problem: ProblemData, nodes: Bools) -> Bools:
    """Some nodes, and all that pairs keep on a route with one of them."""
    nodes = nodes.copy()
    waiting = [node for node in problem.pairs_at if nodes[node]]
    while waiting:
        for first, then, together in problem.pairs_at[waiting.pop()]:
            for node in (node for node in (first, then) if together and not nodes[node]):
                nodes[node] = True
                waiting.append(node)
    return nodes


def needed_node(problem: ProblemData, node: int) -> str:
    """Words for a required node, or for a partner of one."""
    name = problem.names[node]
    return (
        f"the required node {name}" if problem.required[node] else f"node {name}, which a required node is paired with,"
    )
