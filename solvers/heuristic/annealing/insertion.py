"""Where a node fits into a plan at the least cost, alone or with the party that its pairs tie it to."""

import numpy as np

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import inline, lean
from ...common.curve import penalty_at
from .matrices import Matrices
from .plan import BREACH, LATE, NEXT, PREVIOUS, ROUTE, STEERED, Tours, attach, detach, refresh
from .replay import late_cost, layer_of, replay, waited
from .route_rules import Rules


@lean
def cheapest(
    data: Matrices, rules: Rules | None, plan: Tours, node: int, blink: float, least: float
) -> tuple[int, float]:
    """The index after which `node` fits for less than `least`, or -1, and its cost. Places are overlooked by chance.

    Under rules the node must be its party's `lead`, and the cost is that of the whole party.
    """
    best = tried_empty = bound = second = -1
    if rules is not None:
        bound, second = route_of(rules, plan, node), _next_waiting(rules, plan, node)
    for route in range(len(plan.score)):
        start = len(data.required) + 2 * route
        empty = plan.link[NEXT, start] == start + 1
        if empty and data.location[start] == tried_empty:
            continue
        tried_empty = data.location[start] if empty else tried_empty
        if rules is not None and (rules.barred[route, node] or (bound >= 0 and route != bound)):
            continue
        if rules is not None and second >= 0:
            after, least = _with_party(data, rules, plan, node, second, route, blink, least)
        else:
            after, least = _on_route(data, rules, plan, node, route, blink, least)
        best = after if after >= 0 else best
    return best, least


@inline
def insert(data: Matrices, rules: Rules | None, plan: Tours, node: int, after: int) -> None:
    """Carry out what `cheapest` has just found."""
    attach(plan.link, node, after)
    if rules is not None:
        for at in range(rules.nodes[node].first, rules.nodes[node].last):
            member = rules.members[at]
            if plan.link[ROUTE, member] < 0:
                attach(plan.link, member, rules.nodes[member].spot)
    refresh(data, rules, plan, plan.link[ROUTE, node])


@inline
def lead(rules: Rules | None, plan: Tours, node: int) -> int:
    """The first of a node's party that is on no route, or -1."""
    if rules is None:
        return node if plan.link[ROUTE, node] < 0 else -1
    for at in range(rules.nodes[node].first, rules.nodes[node].last):
        if plan.link[ROUTE, rules.members[at]] < 0:
            return rules.members[at]
    return -1


@inline
def route_of(rules: Rules, plan: Tours, node: int) -> int:
    """The route that has some of a node's party, or -1."""
    route = -1
    for at in range(rules.nodes[node].first, rules.nodes[node].last):
        route = max(route, plan.link[ROUTE, rules.members[at]])
    return route


@inline
def _on_route(
    data: Matrices, rules: Rules | None, plan: Tours, node: int, route: int, blink: float, least: float
) -> tuple[int, float]:
    """`cheapest` for one node on one route.

    The route is driven anew only for a place that would win if it delayed no other node and mended every breach.
    """
    link, best, relief = plan.link, -1, 0.0
    index, end = _stretch(data, rules, plan, node, route)
    if rules is not None:
        relief = plan.score[route, BREACH]
    while index != end:
        before, index = index, link[NEXT, index]
        if rules is not None and relief and _is_overloaded(rules, plan, route, before):
            break  # no later node can mend that
        change, late = _change(data, rules, plan, node, route, before, least + relief)
        if rules is not None and rules.replayed and change + late < least + relief:
            link[NEXT, before], link[NEXT, node] = node, index
            late, breach = replay(data, rules, link[NEXT], route)
            link[NEXT, before] = index
            change += (late - plan.score[route, LATE]) + (breach - relief)
        else:
            change += late
        if change < least and (blink == 0 or np.random.random() > blink):
            best, least = before, change
    return best, least


@inline
def _is_overloaded(rules: Rules, plan: Tours, route: int, index: int) -> bool:
    overloaded = False
    for r in range(len(plan.total)):
        overloaded |= plan.total[r, index] > rules.routes[route, r].most
    return overloaded


@inline
def _stretch(data: Matrices, rules: Rules | None, plan: Tours, node: int, route: int) -> tuple[int, int]:
    """The indices between which the orders let a node be; the same one twice if there is no such place."""
    start = len(data.required) + 2 * route
    if rules is None:
        return start, start + 1
    first, last, index = start, start + 1, plan.link[PREVIOUS, start + 1]
    while index != start and rules.nodes[node].ordered:
        if rules.before[index, node] and first == start:
            first = index
        elif rules.before[node, index]:
            if first != start:
                return start, start
            last = index
        index = plan.link[PREVIOUS, index]
    return first, last


@inline
def _change(
    data: Matrices, rules: Rules | None, plan: Tours, node: int, route: int, before: int, least: float
) -> tuple[float, float]:
    """What the node adds after `before`, and what its own lateness does; inf if it does not fit, or is too dear."""
    start, index, steer, use = len(data.required) + 2 * route, plan.link[NEXT, before], data.steer, data.use
    here, there, empty = data.location[before], data.location[index], before == start and index == start + 1
    change, late = steer[here, node] + steer[node, there] - steer[here, there], 0.0
    if data.surplus[route]:
        change += data.surplus[route] * (data.length[here, node] + data.length[node, there] - data.length[here, there])
    change -= data.big * (empty and data.must[route])
    if change >= least:
        return np.inf, 0.0
    for r in range(len(plan.total)):
        layer = layer_of(rules, route, r)
        total = waited(rules, r, node, arrive(plan.total[r, before], use[layer, here, node], data.opens[r, node]))
        if total > data.closes[r, node] or total + use[layer, node, there] > plan.latest[r, index]:
            return np.inf, 0.0
        late += late_cost(rules, r, node, total)
        if r == data.penalised:
            end = plan.total[r, start + 1]
            more = use[layer, here, node] + use[layer, node, there] - use[layer, here, there]
            change += penalty_at(data.curve, end + more) - penalty_at(data.curve, end) * (not (empty and data.fleet))
    return change, late


@inline
def _with_party(
    data: Matrices, rules: Rules, plan: Tours, node: int, second: int, route: int, blink: float, least: float
) -> tuple[int, float]:
    """Try each place for the lead, with each of the others where it is then cheapest. Their places go to `spot`."""
    link, nodes, steer, score, best = plan.link, rules.nodes, data.steer, plan.score[route], -1
    (index, end), unchanged = _stretch(data, rules, plan, node, route), score[STEERED]
    while index != end:
        before, index = index, link[NEXT, index]
        # The second may come straight after the lead, and so spare it a dear or missing arc.
        there = data.location[index]
        spared = max(nodes[node].prize, steer[node, there] - steer[node, second] - steer[second, there])
        limit = least + spared + score[BREACH]
        change, late = _change(data, rules, plan, node, route, before, limit)
        if change + late >= limit or (blink and np.random.random() < blink):
            continue
        attach(link, node, before)
        last, member = node, second
        while member >= 0:
            refresh(data, rules, plan, route)
            following, spent = _next_waiting(rules, plan, member), score[STEERED] - unchanged
            limit = least - spent if following < 0 else np.inf
            after, change = _on_route(data, rules, plan, member, route, blink, limit)
            if after < 0:
                break
            attach(link, member, after)
            nodes[member].behind, last, member, change = last, member, following, spent + change
        if member < 0:
            best, least = before, change
        while last != node:
            nodes[last].spot = link[PREVIOUS, last] if member < 0 else nodes[last].spot
            detach(link, last)
            last = nodes[last].behind
        detach(link, node)
        refresh(data, rules, plan, route)
    return best, least


@inline
def _next_waiting(rules: Rules, plan: Tours, node: int) -> int:
    """The next of a node's party that is on no route, or -1."""
    found = -1
    for at in range(rules.nodes[node].last - 1, rules.nodes[node].first, -1):
        if rules.members[at] == node:
            break
        found = rules.members[at] if plan.link[ROUTE, rules.members[at]] < 0 else found
    return found
