"""Looks for an integer point that is not even routes and cycles, which no enumeration of those could find."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from ..formulations import Expression, Model
from ..problems.numerics.arrays import Floats
from .fault import Fault
from .pinned import Cut, PinnedModel, Unbounded

_OFF = 1e-3  # by how much a law must be broken
_TRIES = 10  # for a point whose links are not whole


def misshapen(lp: PinnedModel, random: Generator) -> Fault | None:
    """Each law of flow is pushed as far as the LP lets it. Only if that breaks it is an integer point sought."""
    model = lp.model
    lp.pin(None)
    for reason, excess in _laws(model):
        for terms, constant, entry in zip(_dense(excess, model), excess.constant, range(len(excess))):
            lp.drop_cuts()
            if _most(lp, terms) + constant > _OFF:
                lp.add([Cut("", excess[entry] >= _OFF, True)])
                with lp.minimising(np.zeros(len(terms))):
                    if (values := lp.completed()) is not None:
                        return _fault(model, values, reason)
    lp.drop_cuts()
    for _ in range(0 if lp.matrix.integer[model.links.column].all() else _TRIES):
        with lp.minimising(random_costs(model, random)):
            values = lp.completed()
        if values is not None and (np.abs((links := model.links.evaluate(values)) - np.rint(links)) > _OFF).any():
            return _fault(model, values, "an arc is driven in part")
    return None


def random_costs(model: Model, random: Generator) -> Floats:
    """A cost for each variable, which draws a point to more links rather than fewer."""
    return random.normal(-0.3, 1, len(model.links)) @ _dense(model.links, model)


def _laws(model: Model) -> Iterator[tuple[str, Expression]]:
    """What it means if an entry is above 0, and the entries."""
    network, x, y, used = model.network, model.links, model.stops, model.used
    lanes, depot = network.lanes, network.size
    leaving, entering = (x.sum_by(network.stop(end), len(y)) for end in (network.tail, network.head))
    starting = x.sum_by(np.where(network.tail == depot, network.lane, -1), len(lanes))
    ending = x.sum_by(np.where(network.head == depot, network.lane, -1), len(lanes))
    yield "an arc is driven less than never", -x
    yield "a node is visited twice", (leaving + entering).sum_by(np.arange(len(y)) % max(depot, 1), depot) - 2
    yield "more routes start than there are vehicles", (starting + ending) - [2 * lane.count for lane in lanes]
    equal = {"the stops are not those that the arcs make": leaving + entering - 2 * y}
    equal |= {"the vehicles in use are not those that start and end": starting + ending - 2 * used}
    if network.undirected:
        equal |= {"a route does not reach its end": (starting - ending)[[not lane.vehicle.closed for lane in lanes]]}
    else:
        equal = {"a node is not left as often as it is entered": leaving - entering} | equal
    for reason, difference in equal.items():
        yield reason, Expression.join([difference, -difference])


def _dense(expression: Expression, model: Model) -> Floats:
    return expression.between(0.0, 0.0).matrix(model.num_variables).toarray()


def _most(lp: PinnedModel, terms: Floats) -> float:
    """An upper bound on a sum over the LP."""
    if (terms <= 0).all() and not lp.matrix.lower[terms < 0].any():
        return 0.0
    try:
        with lp.minimising(-terms):
            values = lp.relaxed()
    except Unbounded:
        return np.inf
    return -np.inf if values is None else float(terms @ values)


def _fault(model: Model, values: Floats, reason: str) -> Fault:
    problem, arcs, links = model.problem, model.network.arc, model.links.evaluate(values)
    driven = [
        f"{problem.names[problem.tail[arc]]} -> {problem.names[problem.head[arc]]}" + f" ({value:g})" * (value != 1)
        for arc, value in zip(arcs.tolist(), links.round(6).tolist())
        if value
    ]
    return Fault("admits", problem, f"{reason}, with the arcs {', '.join(driven) or '(none)'}")
