"""Solves a model whose first part is `RouteColumns`."""


from ...formulations.model import Model
from ...problems.errors import InputError
from ..common.run import Run
from ..labeling.memories import OutOfRoom
from ..tree.cutting import Cutter
from ..tree.search import Tree
from ..tree.setup import prepare, start_heuristic
from .master import RouteMaster


def solve_by_routes(run: Run, model: Model, search: str, heuristic: bool) -> None:
    if search == "resolve" or run.settings.solver is not None:
        raise InputError(f"{model.name} generates its columns on our tree; drop search=resolve and any solver")
    handler = prepare(run, model)
    primal = start_heuristic(handler) if heuristic and not run.settings.root_only else None
    master = RouteMaster(handler)
    if run.assignment is not None:
        master.add_paths(master.routing.columns_of(run.assignment.walks()))
    run.stats["search"] = "tree"
    try:
        if run.settings.root_only:
            run.root_bound = Cutter(master, handler).exhaust().bound
        else:
            Tree(master, handler, primal.improve if primal else None).search()
    except OutOfRoom:
        run.note_memory_cap("pricing")
