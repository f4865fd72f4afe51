"""Ruin and recreate with local search, under simulated annealing: the kernels of the primal heuristic."""

from typing import NamedTuple

import numpy as np

from ....problems.kernels.kernel import inline, lean
from ....problems.numerics.arrays import Bools, Ints
from .insertion import cheapest, insert, lead, route_of
from .matrices import Matrices
from .plan import NEXT, PREVIOUS, ROUTE, Scratch, Tours, copy, detach, evaluate, refresh
from .polishing import exchange
from .route_rules import Rules

_INSISTENCE = 0.02  # the share by which the charge for a required node grows in each round without it


class Cooling(NamedTuple):
    """It begins at `heat`, and ends after so many `rounds` or once its `budget` of work is spent."""

    heat: float
    rounds: int
    budget: float
    seed: int


@lean
def anneal(
    data: Matrices, rules: Rules | None, plan: Tours, scratch: Scratch, allowed: Bools, cooling: Cooling
) -> float:
    """Improve `plan`. Returns the least cost met, whose links go to `scratch.best`."""
    heat, rounds, budget, seed = cooling
    np.random.seed(seed)
    kept, best, least, current = scratch.kept, scratch.best, np.inf, np.inf
    work = exchanging = 0.0
    for step in range(rounds):
        progress = max(step / rounds, work / budget)
        if progress >= 1:
            break
        if step:
            placed, inserted = _recreate(data, rules, plan, scratch.indices, _ruin(data, rules, plan, allowed))
            work += placed * (2 * inserted + _collect(data, rules, plan, scratch, allowed, heat))
        if rules is not None:
            if exchanging <= 0.5 * work:
                spent = exchange(data, rules, plan, scratch)
                work, exchanging = work + spent, exchanging + spent
            work, rules.work[0] = work + rules.work[0] * (step > 0), 0.0
            current += _miss(data, rules, kept)
        cost, steered = evaluate(data, rules, plan)
        if steered < current - heat * 0.02**progress * np.log(np.random.random() + 1e-300):
            current = steered
            copy(plan, kept)
        if cost < least:
            least = cost
            for index in range(len(best)):
                best[index] = plan.link[NEXT, index]
        copy(kept, plan)
        work += 4 * len(best)
    return least


@lean
def construct(data: Matrices, rules: Rules | None, plan: Tours, order: Ints) -> None:
    """Insert the locations of `order` one by one, each where it is cheapest, if it fits anywhere."""
    for route in range(len(plan.score)):
        refresh(data, rules, plan, route)
    for location in order:
        node = lead(rules, plan, location)
        if node >= 0:
            after, _ = cheapest(data, rules, plan, node, 0.0, np.inf)
            if after >= 0:
                insert(data, rules, plan, node, after)


@inline
def _miss(data: Matrices, rules: Rules, plan: Tours) -> float:
    """Charge more for the required nodes that are left out, so that they come to displace nodes that fit more easily.

    Returns the rise of the plan's steered cost.
    """
    rise = 0.0
    for node in range(len(data.required)):
        if data.required[node] and plan.link[ROUTE, node] < 0:
            more = _INSISTENCE * min(rules.nodes[node].absence, data.big)
            rules.nodes[node].absence, rise = rules.nodes[node].absence + more, rise + more
    return rise


@inline
def _disband(data: Matrices, rules: Rules, plan: Tours, largest: int) -> None:
    """Remove what is left of the parties that have lost a member, if they have no more than `largest`."""
    for node in range(len(data.required)):
        route = plan.link[ROUTE, node]
        if (
            route >= 0
            and 1 < rules.nodes[node].last - rules.nodes[node].first <= largest
            and lead(rules, plan, node) >= 0
        ):
            for at in range(rules.nodes[node].first, rules.nodes[node].last):
                if plan.link[ROUTE, rules.members[at]] >= 0:
                    detach(plan.link, rules.members[at])
            refresh(data, rules, plan, route)


@inline
def _ruin(data: Matrices, rules: Rules | None, plan: Tours, allowed: Bools) -> int:
    """Remove a few strings of nodes near a random one, which is returned."""
    link, size = plan.link, len(data.required)
    seed = np.random.randint(size)
    for _ in range(20):
        seed = seed if allowed[seed] else np.random.randint(size)
    strings = 1 + np.random.randint(3)
    longest = 10 if np.random.random() < 0.9 else 30
    for node in data.near[seed]:
        route = link[ROUTE, node]
        if route < 0 or (node != seed and np.random.random() < 0.3):
            continue
        length = 1 + int(longest * np.random.random() ** 1.5)
        for _ in range(np.random.randint(length)):
            node = link[PREVIOUS, node] if link[PREVIOUS, node] < size else node
        before = link[PREVIOUS, node]
        while length and node < size:
            link[ROUTE, node], node, length = -1, link[NEXT, node], length - 1
        link[NEXT, before], link[PREVIOUS, node] = node, before
        refresh(data, rules, plan, route)
        strings -= 1
        if not strings:
            break
    if rules is not None:
        _disband(data, rules, plan, 2 if np.random.random() < 0.5 else size)
    return seed


@inline
def _recreate(data: Matrices, rules: Rules | None, plan: Tours, waiting: Ints, seed: int) -> tuple[int, int]:
    """Insert the required nodes in random order. Returns the places that each was offered, and how many there were."""
    link, size = plan.link, len(data.required)
    count, placed = 0, len(plan.score) + 10
    seed = lead(rules, plan, seed) if rules is not None else seed
    for node in range(size):
        placed += link[ROUTE, node] >= 0
        forced = data.required[node] or (node == seed and np.random.random() < 0.7)
        if rules is not None and link[ROUTE, node] < 0:
            forced |= route_of(rules, plan, node) >= 0
        if forced and lead(rules, plan, node) == node:
            other = np.random.randint(count + 1)
            waiting[count], waiting[other], count = waiting[other], node, count + 1
    heavy_first, tried = np.random.random() < 0.4, count
    while count:
        chosen = count - 1
        for position in range(count if heavy_first else 0):
            chosen = position if data.weight[waiting[position]] > data.weight[waiting[chosen]] else chosen
        node, waiting[chosen], count = waiting[chosen], waiting[count - 1], count - 1
        after, _ = cheapest(data, rules, plan, node, 0.02, np.inf)
        if after >= 0:
            insert(data, rules, plan, node, after)
    if rules is not None:
        _disband(data, rules, plan, size)
    return placed, tried


@inline
def _collect(data: Matrices, rules: Rules | None, plan: Tours, scratch: Scratch, allowed: Bools, heat: float) -> int:
    """Insert optional nodes by gain over weight, with noise; a small loss may pay later. Returns the nodes tried."""
    loss, power = heat * np.random.random() ** 2 * (np.random.random() < 0.5), np.random.random()
    waiting, gain, tried = scratch.indices, scratch.marks, 0
    for _ in range(3):
        count = 0
        for node in range(len(allowed)):
            if allowed[node] and not data.required[node] and lead(rules, plan, node) == node:
                after, change = cheapest(data, rules, plan, node, 0.0, loss)
                tried += 1
                if after >= 0:
                    gain[count] = (loss - change) * (0.5 + np.random.random()) / data.weight[node] ** power
                    waiting[count], count = node, count + 1
        if not count:
            break
        for _ in range(min(count, 40)):
            chosen = gain[:count].argmax()
            after, _ = cheapest(data, rules, plan, waiting[chosen], 0.0, loss)
            gain[chosen], tried = -1.0, tried + 1
            if after >= 0:
                insert(data, rules, plan, waiting[chosen], after)
    return tried
