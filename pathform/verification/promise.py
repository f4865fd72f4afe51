"""Looks for two states and an arc that break a rule's promise: a better state stays better, and pays no more."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from ..problems import InputError, Problem
from ..problems.lane import Lane, lanes_of
from ..problems.limits import show
from ..problems.rules.own import OwnRule, Program
from ..problems.rules.user import Values
from ..problems.unfolding import Unfolding
from ..result import aligned

_MOST_STEPS, _PAIRS = 3000, 1000  # for each trial
_ROUNDING = 1e-9


@dataclass(frozen=True, repr=False)
class PromiseCheck:
    """It prints itself, and is true if it is `valid`, which is evidence and no proof.

    Otherwise `rule` names the class, and `reason` says what it does on `arc` to the states `better` and `worse`.
    `pairs` counts the pairs of states that were tried.
    """

    pairs: int
    rule: str | None = None
    reason: str = ""
    arc: int | None = None
    better: dict[str, float] | None = None
    worse: dict[str, float] | None = None

    @property
    def valid(self) -> bool:
        return self.rule is None

    def __bool__(self) -> bool:
        return self.valid

    def __repr__(self) -> str:
        if self.better is None or self.worse is None:
            return f"The rules keep their promise on {self.pairs:,} pairs of states. That is evidence, and no proof."
        states = (("better", self.better), ("worse", self.worse))
        lines = [(key, ", ".join(f"{name} {show(value)}" for name, value in own.items())) for key, own in states]
        return f"The rule {self.rule} breaks its promise.\n{aligned([*lines, ('reason', self.reason)])}"


def verify_promises(problem: Problem, trials: int, seed: int) -> PromiseCheck:
    if not problem.own_rules:
        raise InputError("verify(problem) tests the rules that with_rule has added, and this problem has none")
    problem = problem if problem.repeat is None else Unfolding.of(problem, routes=1).problem
    random, count, lanes = np.random.default_rng(seed), 0, lanes_of(problem)
    for rule, lane in ((rule, lane) for _ in range(trials) for rule in problem.own_rules for lane in lanes):
        program, reached = rule.program, _states(rule, lane, random)
        nodes = [node for node, states in reached.items() if len(states) > 1]
        for node in random.choice(nodes, _PAIRS // len(lanes) + 1).tolist() if nodes else ():
            one, other = (reached[node][at] for at in random.choice(len(reached[node]), 2).tolist())
            arc, head = _some_arc(rule, lane, node, random)
            for better, worse in _ordered(program, one, other):
                try:
                    reason = _breach(program, better, worse, arc, head == lane.target)
                except InputError:
                    if better in (one, other):
                        raise
                    continue  # a rule need not take a state that no route has
                count += 1
                if reason:
                    states = (dict(zip(program.code.ways, own)) for own in (better, worse))
                    return PromiseCheck(
                        count, program.code.title, f"on {program.arc_name(arc)}, {reason}", arc, *states
                    )
    return PromiseCheck(count)


def _some_arc(rule: OwnRule, lane: Lane, node: int, random: np.random.Generator) -> tuple[int, int]:
    """The rule's number of an arc that leaves a node, and its head."""
    graph = lane.forward
    place = random.integers(graph.first[node], graph.first[node + 1])
    return int(rule.arcs[lane.arcs[graph.arc[place]]]), int(graph.head[place])


def _states(rule: OwnRule, lane: Lane, random: np.random.Generator) -> dict[int, list[Values]]:
    """Those of random routes, at the nodes that arcs leave. A route that is turned away tries a few other arcs."""
    found, steps, leaving = defaultdict[int, dict[Values, None]](dict), 0, np.diff(lane.forward.first)
    while steps < _MOST_STEPS and leaving[lane.source]:
        node, values, seen, misses = lane.source, rule.start(lane.vehicle), {lane.target}, 0
        while misses < 8 and (steps := steps + 1) < _MOST_STEPS:
            arc, head = _some_arc(rule, lane, node, random)
            cost, after = (math.inf, values) if head in seen else rule.program.step(values, arc, ends=False)
            if cost == math.inf or not leaving[head]:
                misses += 1
            else:
                node, values, found[head][after], misses = head, after, None, 0
                seen.add(head)
    return {node: list(states) for node, states in found.items()}


def _ordered(program: Program, one: Values, other: Values) -> Iterator[tuple[Values, Values]]:
    """Of two states, the best of each number against either, as a search takes that for a bound on both."""
    choices: dict[str, Callable[..., float]] = {"less": min, "more": max, "equal": lambda own, _: own}
    for worse, rest in ((one, other), (other, one)):
        best = tuple(choices[way](*pair) for way, *pair in zip(program.code.ways.values(), worse, rest))
        if best != worse and (best == rest or "equal" not in program.code.ways.values()):
            yield best, worse


def _breach(program: Program, better: Values, worse: Values, arc: int, ends: bool) -> str:
    (cost, after), (most, other) = (program.step(own, arc, ends) for own in (better, worse))
    if most == math.inf:
        return ""
    if cost == math.inf:
        return "the better state is forbidden, and the worse one is not"
    if cost > most + _ROUNDING * most:
        return f"the better state is charged {show(cost)}, and the worse one {show(most)}"
    for at, sign in program.code.columns * (not ends):
        if sign * (after[at] - other[at]) > _ROUNDING * min(abs(after[at]), abs(other[at])):
            name = list(program.code.ways)[at]
            return f"the better state is left with {name} {show(after[at])}, and the worse one with {show(other[at])}"
    return ""
