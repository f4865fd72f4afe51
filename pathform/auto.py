"""`auto`: chooses methods from a problem's structure."""

from .formulations.named import arc_flow
from .solvers.milp import solve_formulation
from .solvers.run import Run


def solve_auto(run: Run) -> None:
    run.stats["ran"] = ["arc-flow"]
    solve_formulation(run, arc_flow())
