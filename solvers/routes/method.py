"""The tree for a model whose first part is `RouteColumns`."""

from ...problems.errors import Unsupported
from ..tree.handler import ConstraintHandler
from ..tree.primal import Primal
from .master import RouteMaster


def route_master(handler: ConstraintHandler, search: str, primal: Primal | None) -> RouteMaster:
    """The master starts from the best solution's routes, and takes up the heuristic's while it is at the root."""
    run = handler.run
    if search == "resolve" or run.settings.solver is not None:
        raise Unsupported("a MIP solver's search, as it generates its columns")
    master = RouteMaster(handler)
    if primal is not None and primal.background is not None:
        background = primal.background
        master.routing.second_thread = lambda: run.settings.threads > 1 + background.busy
        master.more_routes = background.routes
    return master
