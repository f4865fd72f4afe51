"""Hard single routes: tours with windows beside didppy, long tours, orienteering, and long paths with windows."""

from statistics import median

from pathform.reports.summary import shifted_mean

from .harness import Harness, Task
from .instances import rows_of
from .tables import by_family, contradictions, figure, peak, proven, table

_OURS, _PEER = "pair:auto", "peer:didp"
_PATHS = [f"streets/{seed}/20000" for seed in range(11, 20)]


def tables(harness: Harness) -> str:
    names = rows_of("tours")
    timed = [name for name in names if name.startswith("tours/tsptw/")]
    tasks = [Task(name, _OURS, 60.0) for name in (*names, *_PATHS)] + [Task(name, _PEER, 60.0) for name in timed]
    rows = harness.measure(tasks)
    theirs, paths = [rows[name, _PEER] for name in timed], [rows[name, _OURS] for name in _PATHS]
    ratios = [row.seconds / rows[row.instance, _OURS].charged for row in theirs if row.proven]
    peer = (
        f"didppy proves {proven(theirs)} `tsptw` files. On those, its time over ours is "
        f"{figure(shifted_mean(ratios, 0))} in geometric mean, and {figure(min(ratios))} at least."
    )
    times = [row.charged for row in paths]
    long = table(
        ["long paths", "proven", "median s", "longest s", "peak MB"],
        [["`streets`, 20,000 nodes", proven(paths), figure(median(times)), figure(max(times)), peak(paths)]],
    )
    return "\n\n".join([by_family([rows[name, _OURS] for name in names]), peer, long, contradictions(rows.values())])
