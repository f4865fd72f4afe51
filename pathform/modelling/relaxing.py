"""`relax`: a formulation's root LP as tables, in the user's units."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..formulations import Model, Rows
from ..output.files import PathLike
from ..problems import Problem, Unsupported
from ..problems.numerics.arrays import Floats
from ..result import aligned
from ..solvers.backends import thread_pool
from ..solvers.columns.master import Master
from ..solvers.common.clock import Stopped
from ..solvers.common.log import listed
from ..solvers.common.run import NoProof
from ..solvers.milp import relaxation_of
from ..solvers.tree.cutting import Cutter
from ..solvers.tree.handler import WHOLE, ConstraintHandler
from ..solvers.tree.relaxation import Relaxation
from ..solvers.tree.setup import prepare
from ..solving.dispatch import Built, MethodLike, model_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TINY = 1e-9  # from a whole number


@dataclass(frozen=True, repr=False, eq=False)
class Relaxed:
    """The optimum of a formulation's LP. If there is none, `bound` is inf, and values and duals are NaN.

    Attributes
    ----------
    arcs
        For each link: `vehicle`, `from`, `to`, the problem's `arc`, `cost`, `value` and `reduced_cost`.
        With `edges`, a link stands for both directions.
    variables
        `block`, `name`, `integer`, `lower`, `value`, `upper`, `cost` and `reduced_cost`.
    rows
        The rows, then the cuts of the last LP: `block`, `name`, `cut`, `lower`, `value`, `upper`, `slack` and `dual`.
        A dual is the rise of the bound for each unit by which the row's binding side rises.
    """

    method: str
    problem: Problem
    bound: float
    edges: bool
    arcs: pd.DataFrame
    variables: pd.DataFrame
    rows: pd.DataFrame

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the arcs with a value, and return the matplotlib figure. `path` saves it as .png, .svg or .pdf."""
        from ..reports.plots.relaxation_plot import plot_relaxation

        title = f"{self.problem.name}, {self.method}: LP bound {self.bound:.7g}"
        return plot_relaxation(self.problem, self.arcs[self.arcs["value"] > WHOLE], self.edges, title, path)

    def __str__(self) -> str:
        driven = self.arcs["value"][self.arcs["value"] > WHOLE]
        fractional = ((driven - driven.round()).abs() > WHOLE).sum()
        binding = self.rows["block"][self.rows["dual"].abs() > 0].value_counts(sort=False).to_dict()
        lines = [("method", self.method), ("bound", f"{self.bound:.9g}" if self.bound < math.inf else "infeasible")]
        lines.append(("edges" if self.edges else "arcs", f"{len(driven):,} with a value, {fractional:,} fractional"))
        return aligned([*lines, ("with a dual", listed(binding) or "no row")])

    def __repr__(self) -> str:
        return str(self)


def relax(problem: "Problem | Built", method: "MethodLike | None" = None, *, cuts: bool = True) -> Relaxed:
    """Solve a formulation's LP: with every cut that it can find, or with none. The bound is that of `root_bound`.

    It takes a problem and a formulation (by default `arc-flow`), or a built model. Raises Unsupported if the method
    cannot take the problem.
    """
    model, run = model_of(problem, method)
    handler, found = prepare(run, model), list[tuple[str, Rows, Rows]]()
    handler.witness = lambda *cut: found.append(cut)
    try:
        with thread_pool.released():
            lp = relaxation_of(handler, "tree", None)
            bound, scaled, reduced_cost = Cutter(lp, handler).exhaust() if cuts else lp.solve(math.inf)
    except (NoProof, Stopped) as cause:
        raise Unsupported(f"this LP: {'; '.join(filter(None, [str(cause), *run.notes]))}") from None
    if bound == math.inf:
        scaled = reduced_cost = np.full(model.num_variables, np.nan)
    values, reduced_cost = _cleaned(handler.scaling.values(scaled)), _cleaned(reduced_cost / handler.scaling.columns)
    if isinstance(lp, Master):
        reduced_cost[lp.generated] = np.nan  # these are sums of routes, and no columns of the LP
    arcs, variables = _arcs(model, values, reduced_cost), _variables(handler, values, reduced_cost)
    rows = _rows(lp, handler, found, values, bound < math.inf)
    return Relaxed(model.name, model.problem, float(bound), model.network.undirected, arcs, variables, rows)


def _arcs(model: Model, values: Floats, reduced_cost: Floats) -> pd.DataFrame:
    network, problem, links = model.network, model.problem, model.links
    names, vehicles = np.array(problem.names, object), [problem.routes[lane.drivers[0]] for lane in network.lanes]
    is_variable = np.bincount(links.entry, minlength=len(links)) == 1
    columns = {
        "vehicle": np.array([vehicle.name.partition("#")[0] for vehicle in vehicles], object)[network.lane],
        "from": names[problem.tail[network.arc]],
        "to": names[problem.head[network.arc]],
        "arc": network.arc,
        "cost": problem.cost[network.arc] * np.array([vehicle.factor_cost for vehicle in vehicles])[network.lane],
        "value": links.evaluate(values),
        "reduced_cost": np.where(is_variable, links.evaluate(reduced_cost) - links.constant, np.nan),
    }
    return pd.DataFrame(columns)


def _variables(handler: ConstraintHandler, values: Floats, reduced_cost: Floats) -> pd.DataFrame:
    model, matrix = handler.model, handler.stated
    blocks = np.repeat(list(model.variables), [len(block.variables) for block in model.variables.values()])
    columns = {"block": blocks, "name": model.variable_names(), "integer": matrix.integer, "lower": matrix.lower}
    columns |= {"value": values, "upper": matrix.upper, "cost": matrix.cost, "reduced_cost": reduced_cost}
    return pd.DataFrame(columns)


def _rows(
    lp: Relaxation, handler: ConstraintHandler, found: list[tuple[str, Rows, Rows]], values: Floats, solved: bool
) -> pd.DataFrame:
    """A row of the LP is the stated one over a power of two, and its costs are over `lp.unit`."""
    model, stated, matrix = handler.model, handler.stated, handler.matrix
    numbers, observed = lp.rows.observed
    duals = dict(zip(numbers.tolist(), (observed * lp.unit).tolist())) if solved else {}

    def table(blocks: Any, rows: Rows, scaled: Rows, in_pool: Any) -> pd.DataFrame:
        sizes = [np.bincount(one.entry, np.abs(one.coefficient), len(one)) for one in (rows, scaled)]
        factor = np.divide(sizes[1], sizes[0], out=np.ones(len(rows)), where=sizes[0] > 0)
        value = np.bincount(rows.entry, rows.coefficient * values[rows.column], len(rows))
        dual = factor * [duals.get(number, np.nan) for number in in_pool]
        return pd.DataFrame({"block": blocks, "lower": rows.lower, "value": value, "upper": rows.upper, "dual": dual})

    blocks = np.repeat(list(model.rows), [len(rows) for rows in model.rows.values()])
    in_lp = ~np.isin(blocks, [f"{name}_sum" for name in model.sums if isinstance(lp, Master)])
    own, scaled = (Rows.of(one.rows, one.row_lower, one.row_upper) for one in (stated, matrix))
    listed_rows = table(blocks, own, handler.scaling.stated(scaled), np.cumsum(in_lp) - 1)
    tables, seen = [listed_rows.assign(name=model.row_names(), cut=False)[in_lp]], set[int]()
    for family, rows, scaled in found:
        in_pool = lp.pool.add(scaled)[0].tolist()
        kept = [in_pool.index(number) for number in dict.fromkeys(in_pool) if number in duals and number not in seen]
        seen.update(in_pool)
        if kept:
            tables.append(table(family, rows, handler.scaling.stated(scaled), in_pool).iloc[kept].assign(cut=True))
    if isinstance(lp, Master) and solved and len(lp.layout.cuts):
        tables.append(_rank_one(lp, duals))
    frame = pd.concat(tables, ignore_index=True)
    cuts = frame[frame["cut"]]
    frame.loc[cuts.index, "name"] = [f"{name}_{at}" for name, at in zip(cuts.block, cuts.groupby("block").cumcount())]
    value = _cleaned(frame["value"].to_numpy())
    slack = np.minimum(value - frame["lower"], frame["upper"] - value)
    slack = slack.mask(slack <= 1e-12 * np.abs(value), 0.0)
    frame = frame.assign(value=value, slack=slack, dual=_cleaned(frame["dual"].to_numpy()))
    return frame[["block", "name", "cut", "lower", "value", "upper", "slack", "dual"]]


def _rank_one(master: Master, duals: dict[int, float]) -> pd.DataFrame:
    """These cuts are rows on the routes alone."""
    (paths, weights), places = master.support(), master.layout.cuts
    numbers, value = master.rows.numbers[places], (weights @ master.on_paths(master.layout, paths))[places]
    columns = {"lower": -np.inf, "value": value, "upper": master.pool.store.upper[numbers]}
    return pd.DataFrame({"block": "rank-1", **columns, "dual": [duals[row] for row in numbers.tolist()], "cut": True})


def _cleaned(values: Floats) -> Floats:
    """Without the noise of the LP's arithmetic around whole numbers."""
    with np.errstate(invalid="ignore"):
        typical = min(1.0, np.abs(values[np.isfinite(values)]).max(initial=0.0))
        return np.where(np.abs(values - np.rint(values)) < _TINY * typical, np.rint(values), values) + 0.0
