"""The method `partial-path-price`."""

import math
from contextlib import suppress

from ...formulations.expression import Rows
from ...formulations.formulation import Formulation
from ...formulations.lengths import default_measure
from ...formulations.parts.arc_flow import ArcFlow
from ...formulations.parts.resources import ResourceLimits
from ...formulations.parts.strengthening import StrongCuts
from ...formulations.parts.subtours import LazySubtours
from ...problems.errors import InputError
from ..columns.master import Master
from ..columns.separation import broken_cuts
from ..common.run import NoProof, Run
from ..labeling.memories import OutOfRoom
from ..tree.cutting import Cutter
from ..tree.handler import ConstraintHandler
from ..tree.relaxation import Relaxation
from ..tree.search import Tree
from ..tree.setup import build, prepare, start_heuristic
from .pricing import PiecePricer
from .scheme import scheme_of

_SUBSET_ROUNDS, _SUBSETS_A_ROUND = 12, 16


class _PieceMaster(Master):
    subset_rounds = 0

    def strengthen(self, cuts: int) -> bool:
        """Subset-row cuts, at the root, once the cut families find no more."""
        if cuts or not self.at_root or not self.subset_rounds:
            return False
        self.subset_rounds -= 1
        found = broken_cuts(*self.support(), self.model.network.size, 3, _SUBSETS_A_ROUND, 0)
        self.run.cuts["subset-row"] += len(self.add_rank_one(found))
        return len(found) > 0


def solve_partial_path_price(
    run: Run,
    on: str | None = None,
    max: float | None = None,
    min: float = 0.0,
    layers: int | None = None,
    subset_rows: bool = False,
    capacity: bool | None = None,
    smoothing: float = 0.0,
    heuristic: bool = True,
    reduce: bool = True,
) -> None:
    if smoothing >= 1:
        raise InputError("smoothing must be below 1")
    loads = capacity is not False
    parts = ArcFlow(), LazySubtours(), ResourceLimits(), StrongCuts(capacity, loads, loads, matching=False)
    model = build(run, Formulation("partial-path-price", parts, edges=False), reduce)
    on = on or default_measure(run.lanes[0])
    scale = 1.0 if on == "arcs" else run.scales.get(run.problem.resource(on).name, 1.0)
    scheme = scheme_of(run.lanes[0], on, min, max, layers, scale)
    run.stats["pieces"] = {"on": on, "min": min, "max": scheme.most / scale, "count": scheme.pieces}
    handler = prepare(run, model)
    primal = start_heuristic(handler) if heuristic and not run.settings.root_only else None
    master = _PieceMaster(model, handler.matrix, run, PiecePricer(model.network, scheme, run), smoothing, scheme.pieces)
    master.subset_rounds = _SUBSET_ROUNDS * subset_rows
    try:
        run.stats["lp_bound"] = master.solve(math.inf).bound
        master.add_rows(master.pool.add(_cuts_of_the_plain_root(handler))[0])
        if run.settings.root_only:
            run.root_bound = Cutter(master, handler).exhaust().bound
        else:
            Tree(master, handler, primal.improve if primal else None).search()
    except OutOfRoom:
        run.note_memory_cap("pricing")


def _cuts_of_the_plain_root(handler: ConstraintHandler) -> Rows:
    """The cuts that bind in the root LP without pieces, where a round of cuts costs no column generation.

    It works on a run of its own, so that every bound and every proof is the master's.
    """
    aside = Run(handler.run.stated, handler.run.settings)
    aside.clock = handler.run.clock
    aside.condition()
    lp = Relaxation(handler.matrix, aside)
    with suppress(NoProof):
        Cutter(lp, ConstraintHandler(handler.model, handler.stated, aside)).exhaust()
    handler.run.cuts.update(aside.cuts)
    return lp.pool.rows(lp.rows.binding_cuts())
