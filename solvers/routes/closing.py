"""Closes a tree node whose routes are all listed, with HiGHS's MIP solver."""

import numpy as np
from scipy import sparse

from ...formulations.matrix import Matrix
from ...problems.numerics.arrays import Floats
from ..backends import highs as hs
from ..backends.highs_mip import HighsMip
from ..backends.rounds import noise
from ..columns.master import Master
from ..columns.store import Columns, nonzeros
from ..common.run import NoProof


def close_by_mip(master: Master, routes: Columns, nodes: int) -> bool:
    """Offer the best solution of these routes under the master's rows. False if that took over so many `nodes`."""
    rows, store, count = master.rows.numbers, master.pool.store, routes.size
    first, row, value = nonzeros(master.on_paths(master.layout, routes))
    terms = sparse.csc_array((value, row, first), (len(rows), count)).tocsr()
    return offer_best(master, routes, (terms, store.lower[rows], store.upper[rows]), nodes)


def offer_best(master: Master, routes: Columns, rows: tuple[sparse.csr_array, Floats, Floats], nodes: int) -> bool:
    """The same under any `rows`: their terms, and their lower and upper sides."""
    run, count = master.run, routes.size
    binary = np.zeros(count), np.ones(count), np.ones(count, bool), np.zeros(count, int)
    cost = master.cost_of(routes) * master.unit
    mip = HighsMip(Matrix(cost, master.matrix.offset, *binary, *rows), run)
    hs.set_options(
        mip.highs, objective_bound=(run.cutoff + 10 * noise(run, run.cutoff)) / run.unit, mip_max_nodes=nodes
    )
    hs.set_options(mip.highs, **_PLAIN)
    run.count("mips")
    try:
        finished, bound, points, _ = mip.solve()
    except NoProof:
        return False
    for values in points:
        counts = routes.flow(np.rint(values), master.links).astype(np.int64)
        run.offer(master.model.network.decode(counts)[0])
    run.check()
    return bound > run.cutoff or (finished and bound + noise(run, bound) >= run.objective)


# The LP is tight and the best solution near, so these only take time.
_PLAIN = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_detect_symmetry": False,
}
