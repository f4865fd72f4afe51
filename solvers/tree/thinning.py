"""A long route on a dense graph uses few of its arcs. A first root rules out most, and the tree runs on the rest."""

import numpy as np

from ...formulations.expression import Rows
from ...formulations.formulation import Formulation
from ...formulations.model import Model
from ...problems.numerics.arrays import Ints
from .handler import ConstraintHandler
from .primal import Primal
from .relaxation import Relaxation
from .search import Tree
from .setup import build, prepare

_MANY_LINKS = 8000
_CORE = 6  # links at each end of a vertex
_SIZES = ("variables", "rows", "nonzeros")


def thinned(primal: Primal, formulation: Formulation) -> ConstraintHandler:
    """The handler of a model on the arcs that are left, or the present one where that does not pay or is not safe."""
    handler, model, run = primal.handler, primal.model, primal.run
    lazy = not (model.is_compact or model.route_columns or run.settings.solver)
    if not (lazy and formulation.is_built_in and primal.has_long_route and len(model.network) >= _MANY_LINKS):
        return handler
    if model.restricted or run.cutoff == np.inf:
        return handler
    model.lazy.pop("comb", None)  # they have many terms, and are found again
    tree = Tree(Relaxation(handler.matrix, run, _core(model, primal)), handler, primal.improve)
    tree.close_columns()
    if run.proven:
        return handler
    run.lanes, sizes = tree.open_lanes(), {key: run.stats[key] for key in _SIZES}
    cuts = handler.scaling.stated(tree.lp.pool.rows(tree.lp.rows.binding_cuts()))
    primal.move_to(handler := prepare(run, build(run, formulation)))
    handler.known_cuts = handler.scaling.rows(_carried(cuts, model, handler.model), trusted=False)
    run.stats |= sizes | {"variables_left": run.stats["variables"]}
    return handler


def _carried(cuts: Rows, old: Model, new: Model) -> Rows:
    """Those on links and stops alone, for a model that has lost some of them. What it has lost is 0."""
    column, link = np.full(old.num_variables, -2), np.full(old.problem.num_arcs, -1)
    link[new.network.arc] = new.links.column
    column[old.links.column] = link[old.network.arc]
    stop = np.full(old.problem.num_nodes, -1)
    stop[new.network.transit[new.stops.entry]] = new.stops.column
    column[old.stops.column] = stop[old.network.transit[old.stops.entry]]
    own = column[cuts.column]
    rows = Rows(cuts.entry[own >= 0], own[own >= 0], cuts.coefficient[own >= 0], cuts.lower, cuts.upper)
    return rows[np.bincount(cuts.entry[own == -2], minlength=len(cuts)) == 0]


def _core(model: Model, primal: Primal) -> Ints:
    """The columns of the shortest links at each vertex and of the best route, and all that are no links."""
    network, problem, assignment = model.network, model.problem, primal.run.assignment
    parts = [own[network.arc] for own in (problem.cost, *(item.arc_use for item in network.lanes[0].tracked))]
    length = sum(own / (np.abs(own).mean() or 1.0) for own in parts)
    counts = network.encode(assignment.walks()) if assignment is not None else None
    inside, by_length = np.zeros(len(network), bool) if counts is None else counts > 0, np.argsort(length)
    for ends in (network.tail, network.head):
        order = by_length[np.argsort(ends[by_length].astype(np.int32), kind="stable")]
        inside[order[np.arange(len(order)) - np.searchsorted(ends[order], ends[order]) < _CORE]] = True
    return np.setdiff1d(np.arange(model.num_variables), model.links[~inside].column)
