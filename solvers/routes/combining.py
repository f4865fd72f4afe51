"""A better solution from routes that are known already: the master's, and those of the heuristic's good solutions."""

import numpy as np
from scipy import sparse

from ...formulations.matrix import Matrix
from ...problems.assignment import Walk
from ...problems.numerics.arrays import Floats
from ..backends import highs as hs
from ..columns.store import Columns
from .closing import offer_best
from .master import RouteMaster

_MOST_ROUTES, _MOST_NODES = 1000, 100  # of the MIP


def combine(master: RouteMaster, walks: list[Walk]) -> None:
    """Solve set partitioning on the routes that its LP likes best. The master's own rows and state are left alone."""
    run, routing = master.run, master.routing
    if run.assignment is None or not master.takes_a_mip():
        return
    best = routing.columns_of(run.assignment.walks())
    routes = Columns.join([best, routing.columns_of(walks), master.paths])
    if not routes.size:
        return
    terms, cost = _terms(master, routes), master.cost_of(routes)
    order = np.argsort(np.where(routes.flaw == 0, cost, np.inf), kind="stable")[: np.count_nonzero(routes.flaw == 0)]
    marks = np.random.default_rng(0).integers(2**40, size=terms.shape[0]) @ terms
    chosen = order[np.unique(marks[order], return_index=True)[1]]  # the cheapest of those with the same nodes and lane
    chosen = chosen[terms[:, chosen].max(axis=0).toarray().ravel() <= 1] if len(chosen) else chosen
    sides = _sides(master, run.assignment.walks())
    whole = np.zeros(len(chosen), bool)
    relaxed = Matrix(cost[chosen], 0.0, 0.0 * whole, whole + np.inf, whole, 0 * whole, terms[:, chosen].tocsr(), *sides)
    highs = hs.new_highs(presolve="off")
    hs.load(highs, relaxed)
    if hs.run_watched(highs, run.clock, highs.cbSimplexInterrupt) != hs.Status.kOptimal:
        return
    gap = (run.cutoff - master.matrix.offset) / master.unit - highs.getInfo().objective_function_value
    reduced_cost = np.array(highs.getSolution().col_dual)
    liked = np.argsort(reduced_cost)[: min(_MOST_ROUTES, np.count_nonzero(reduced_cost <= gap))]
    if len(liked):
        chosen, before = np.union1d(chosen[liked], np.arange(best.size)), run.objective
        offer_best(master, routes.take(chosen), (terms[:, chosen].tocsr(), *sides), _MOST_NODES)
        run.count("combined", run.objective < before)


def _terms(master: RouteMaster, routes: Columns) -> sparse.csc_array:
    """A row for each transit node, and then one for each lane, which counts the last link of its routes."""
    network = master.model.network
    row = np.where(routes.vertex < network.size, routes.vertex, network.size + network.lane[routes.link])
    column = np.repeat(np.arange(routes.size), np.diff(routes.first))
    shape = network.size + len(network.lanes), routes.size
    return sparse.coo_array((np.ones(len(row)), (row, column)), shape).tocsc()


def _sides(master: RouteMaster, best: list[Walk]) -> tuple[Floats, Floats]:
    """With fixed costs the mix of vehicles stays that of the `best` solution, as the LP would use parts of vehicles."""
    network = master.model.network
    least, most = np.array([(lane.least, lane.count) for lane in network.lanes], float).T
    if any(lane.vehicle.fixed_cost for lane in network.lanes):
        used = [driver for driver, arcs in best if len(arcs) > 1]
        least = most = np.array([np.isin(used, lane.drivers).sum() for lane in network.lanes], float)
    return np.append(network.problem.required[network.transit], least), np.append(np.ones(network.size), most)
