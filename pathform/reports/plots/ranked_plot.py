"""Draws a front, or the costs of the best routes by rank."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...output.files import PathLike
from ...problems import Problem
from ...solving.ranking import Ranked
from .figures import COLOURS, figure, save_figure


def plot_ranked(problem: Problem, ranked: Ranked, resource: str | None, path: PathLike) -> None:
    """Cost against the resource's total or, with none, against the rank. Points that are not proven are hollow."""
    cost, sure = np.array([route.cost for route in ranked.routes]), ranked.proven
    along = np.array([route.totals[resource] for route in ranked.routes]) if resource else np.arange(len(cost)) + 1
    with figure(6, 4) as axes:
        style = {"color": COLOURS[0], "markersize": 5 if len(cost) <= 60 else 2.5}
        if resource:
            axes.step(along, cost, where="pre", color=COLOURS[0], linewidth=0.8)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.plot(along[:sure], cost[:sure], "o", **style)
        axes.plot(along[sure:], cost[sure:], "o", markerfacecolor="white", **style)
        what = f"the front of cost and {resource}" if resource else "the cheapest routes"
        state = "" if ranked.complete and len(cost) else " (infeasible)" if ranked.complete else " (incomplete)"
        axes.set(xlabel=resource or "rank", ylabel="cost", title=f"{problem.name}: {what}{state}")
        save_figure(axes, path)
