"""The built-in formulations. A function's arguments are the options of the method of the same name."""

from typing import Any

from .formulation import Formulation
from .parts.arc_flow import ArcFlow
from .parts.commodities import TwoCommodity
from .parts.layers import PartialPaths
from .parts.resources import ResourceCumul, ResourceFlow, ResourceLimits
from .parts.routes import RouteColumns
from .parts.states import ResourceIndexed
from .parts.strengthening import StrongCuts
from .parts.subtours import MTZ, LazySubtours, MultiCommodity, SingleCommodity


def arc_flow(
    edges: bool = True,
    capacity: bool | None = None,
    multistar: bool = True,
    covers: bool = True,
    matching: bool = True,
    combs: bool | None = None,
) -> Formulation:
    strong = StrongCuts(capacity, multistar, covers, matching, combs)
    return Formulation("arc-flow", [ArcFlow(), LazySubtours(), ResourceLimits(), strong], edges)


def mtz() -> Formulation:
    return Formulation("mtz", [ArcFlow(), MTZ(), ResourceLimits("cumul")])


def single_commodity() -> Formulation:
    return Formulation("single-commodity", [ArcFlow(), SingleCommodity(), ResourceLimits("flow")])


def multi_commodity() -> Formulation:
    return Formulation("multi-commodity", [ArcFlow(), MultiCommodity(), ResourceLimits("flow")])


def two_commodity(edges: bool = True) -> Formulation:
    return Formulation("two-commodity", [ArcFlow(), TwoCommodity()], edges)


def resource_flow() -> Formulation:
    return Formulation("resource-flow", [ArcFlow(), ResourceFlow(), ResourceLimits("flow")])


def resource_cumul() -> Formulation:
    return Formulation("resource-cumul", [ArcFlow(), ResourceCumul(), ResourceLimits("cumul")])


def resource_indexed(on: str | None = None, max_size: int = ResourceIndexed.max_size) -> Formulation:
    return Formulation("resource-indexed", [ArcFlow(), ResourceIndexed(on, max_size)])


def partial_path(layers: int = 3, on: str | None = None) -> Formulation:
    return Formulation("partial-path", [ArcFlow(), LazySubtours(), PartialPaths(layers, on), ResourceLimits()])


def set_partitioning(edges: bool = True, **parts: Any) -> Formulation:
    return Formulation("set-partitioning", [RouteColumns(**parts)], edges)
