"""The methods: what each can take, and its options. `methods`, `auto`, `compare` and the docs all read this table."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

from ..problems.errors import InputError, suggest
from ..problems.kernels.machine import TooLarge
from ..problems.rules import RULES
from ..problems.rules.rule import Trait
from .options import Option, OptionValue, read_options

if TYPE_CHECKING:
    from ..formulations import Formulation
    from ..solvers.common.run import Run

FEATURES: dict[str, Callable[["Run"], bool]] = {
    "a fleet": lambda run: run.problem.fleet,
    "a callable penalty": lambda run: run.problem.penalty is not None and run.problem.penalty.is_callable,
    "required nodes": lambda run: bool(run.problem.required.any()),
    "negative use": lambda run: any(item.has_negative_use for lane in run.lanes for item in lane.tracked),
    "a negative cycle": lambda run: any(lane.has_negative_cycle for lane in run.lanes),
    "a graph this large": lambda run: run.problem.num_nodes * max(100, run.problem.required.sum()) > 2_000_000,
    "a side-constraint callback": lambda run: run.settings.accept is not None,
}


@dataclass(frozen=True)
class Method:
    """`entry` is `module:function` within the package. A formulation's function takes `options` and returns it.

    `refuses` names the `FEATURES` that it cannot take, and `instead` the methods to suggest then, best first. It
    takes the rules that have all the traits that it `needs`.
    """

    name: str
    summary: str
    entry: str
    refuses: tuple[str, ...] = ("a callable penalty",)
    options: Mapping[str, Option] = field(default_factory=dict)
    instead: tuple[str, ...] = ("arc-flow", "labeling", "filter-dive", "auto")
    needs: Trait = Trait.NEVER_CHEAPER

    @property
    def is_formulation(self) -> bool:
        return self.entry.startswith(".formulations")

    @property
    def all_options(self) -> dict[str, Option]:
        return {**self.options, **(SEARCH_OPTIONS if self.is_formulation else {})}

    @property
    def not_taken(self) -> tuple[str, ...]:
        """What it refuses, of all that some method takes."""
        return (
            *self.refuses,
            *(rule.name for rule in RULES if self.needs not in rule.traits and Method.needs in rule.traits),
        )

    def obstacle(self, run: "Run") -> str | None:
        """The first feature of the run's problem that this method cannot take."""
        features = (feature for feature in self.refuses if FEATURES[feature](run))
        return run.problem.lacking(self.needs) or next(features, None)

    def function(self) -> Callable[..., Any]:
        module, name = self.entry.split(":")
        return getattr(import_module(module, __package__.rpartition(".")[0]), name)


SEARCH_OPTIONS = {
    "search": Option(("auto", "tree", "resolve"), "auto", "our tree on the LP, or HiGHS's MIP solver in rounds"),
    "heuristic": Option(bool, True, "aid: local search for an early upper bound"),
    "reduce": Option(bool, True, "aid: remove the arcs that resource bounds rule out"),
    "filter": Option(bool, False, "presolve with the resource and cost filters of filter-dive"),
}
AIDS = ("heuristic", "reduce")
_CUT_OPTIONS = {
    "capacity": Option(bool, None, "rounded capacity cuts that are not needed anyway; by default for fleets"),
    "multistar": Option(bool, True, "multistar cuts"),
    "covers": Option(bool, True, "knapsack cover cuts"),
    "matching": Option(bool, True, "2-matching cuts"),
    "combs": Option(bool, None, "comb cuts; by default with `matching`, for a single route of 100 nodes or more"),
}
_ARC_FLOW_BYTES = 10_000  # more than its model takes for an arc, a kind of vehicle, and the cost or a resource
_LABELS = Trait.NEVER_CHEAPER | Trait.STEPWISE
_ON = Option(str, None, "the resource that bounds a piece, or `arcs`; by default the first with an upper limit")

METHODS = {
    method.name: method
    for method in [
        Method("auto", "Chooses among the methods below from the problem's structure", ".solving.auto:solve_auto", ()),
        Method(
            "arc-flow",
            "Arc or edge variables with lazy subtour cuts, by branch and cut",
            ".formulations.built_in:arc_flow",
            options={"edges": Option(bool, True, "edge variables on symmetric data"), **_CUT_OPTIONS},
        ),
        Method("mtz", "Compact: a position for each node (lifted Miller-Tucker-Zemlin)", ".formulations.built_in:mtz"),
        Method("single-commodity", "Compact: one flow from the depots", ".formulations.built_in:single_commodity"),
        Method("multi-commodity", "Compact: one flow for each node", ".formulations.built_in:multi_commodity"),
        Method(
            "two-commodity",
            "Compact: the load and the free room as two flows along each edge",
            ".formulations.built_in:two_commodity",
            options={"edges": Option(bool, True, "edge variables on symmetric data")},
        ),
        Method("resource-flow", "Compact: each resource carried on the arcs", ".formulations.built_in:resource_flow"),
        Method(
            "resource-cumul", "Compact: each resource's total at the nodes", ".formulations.built_in:resource_cumul"
        ),
        Method(
            "resource-indexed",
            "A flow through (node, resource level) states; its size grows with the levels",
            ".formulations.built_in:resource_indexed",
            options={
                "on": Option(str, None, "the resource, or `arcs`; by default the limited one with the fewest levels"),
                "max_size": Option(int, 500_000, "the most arcs between states; a larger model is refused"),
            },
        ),
        Method(
            "partial-path",
            "The route as bounded pieces in layers of the graph, with lazy subtour cuts",
            ".formulations.built_in:partial_path",
            ("a fleet", "a callable penalty"),
            {"layers": Option(int, 3, "the number of pieces"), "on": _ON},
        ),
        Method(
            "partial-path-price",
            "Partial paths as the columns of a master problem, by branch, cut and price",
            ".solvers.pieces.method:solve_partial_path_price",
            ("a fleet", "a callable penalty"),
            {
                "on": _ON,
                "max": Option(float, None, "the most length of a piece; by default from `layers`"),
                "min": Option(float, 0, "the least length of a piece"),
                "layers": Option(int, None, "the number of pieces to size `max` for; by default 10"),
                "subset_rows": Option(bool, False, "subset-row cuts"),
                "capacity": Option(bool, None, "multistar, cover and rounded capacity cuts; by default the first two"),
                "smoothing": Option(float, 0, "the weight, below 1, of earlier duals in pricing"),
                **{aid: SEARCH_OPTIONS[aid] for aid in AIDS},
            },
            needs=Trait.IN_LANE,
        ),
        Method(
            "set-partitioning",
            "Routes as the columns of a master problem, by branch, cut and price",
            ".formulations.built_in:set_partitioning",
            ("negative use", "a callable penalty"),
            {
                "edges": Option(bool, True, "edge variables on symmetric data"),
                "neighbours": Option(int, 8, "the nodes that each ng-memory starts with"),
                "ng_growth": Option(bool, None, "grow the ng-memories by the LP's cycles; by default with windows"),
                "stages": Option(bool, True, "two quick stages of pricing before the exact one"),
                "both_ways": Option(bool, True, "price in both directions; fixing and enumeration need it"),
                "box": Option(bool, True, "keep the duals near a guess from the first solution, or near the last ones"),
                "ascent": Option(
                    bool, True, "where the master starts slowly, first get a bound and duals from relaxed routes"
                ),
                "smoothing": Option(float, 0.6, "the weight, below 1, of the best duals so far in pricing"),
                "capacity": Option(bool, True, "rounded capacity cuts, and cuts on the counts of a mixed fleet"),
                "rank_one": Option(bool, True, "rank-1 cuts"),
                "cut_rows": Option(int, 5, "the most nodes in a rank-1 cut: 3, 4 or 5"),
                "cut_memory": Option(("auto", "node", "arc", "full"), "auto", "where a rank-1 cut keeps its count"),
                "fixing": Option(bool, True, "close arcs by reduced cost"),
                "enumeration": Option(bool, True, "list all routes within the gap, once they are few"),
                "mip": Option(bool, True, "close a node with few listed routes by HiGHS's MIP solver"),
                "strong_branching": Option(bool, False, "try candidates on the LP before branching"),
            },
            needs=_LABELS,
        ),
        Method(
            "labeling",
            "Bidirectional labeling with ng-route memories and completion bounds",
            ".solvers.labeling.method:solve_labeling",
            ("a fleet", "negative use", "a side-constraint callback"),
            {
                "ng": Option(bool, True, "grow memories on demand, in place of remembering every node"),
                "neighbours": Option(int, 3, "the nodes that each memory starts with"),
                "bounds": Option(bool, True, "prune by completion bounds"),
                "beam": Option(bool, True, "find upper bounds by beam search"),
                "direction": Option(
                    ("auto", "both", "forward"), "auto", "meet half-way once sweeps get heavy, always, or never"
                ),
                "textbook": Option(bool, False, "plain bidirectional elementary labeling, whatever the options above"),
            },
            needs=_LABELS,
        ),
        Method(
            "tour-labeling",
            "Labeling over visited sets, under bounds from ng-tours; for a route that must visit many nodes",
            ".solvers.routes.tours:solve_tour_labeling",
            ("a fleet", "negative use", "a side-constraint callback", "a graph this large"),
            {
                "penalties": Option(bool, True, "bounds from ng-tours with node penalties; without them, beams widen"),
                "neighbours": Option(int, 4, "the nodes that each ng-memory starts with"),
            },
            needs=_LABELS,
        ),
        Method(
            "filter-dive",
            "Filtering by resources and Lagrangian costs, then enumeration; for large graphs",
            ".solvers.dive.method:solve_filter_dive",
            ("a fleet", "required nodes", "a negative cycle"),
            {
                "dual": Option(("cutting-plane", "subgradient"), "cutting-plane", "how multipliers are found"),
                "split": Option(bool, True, "treat the ranges between a penalty's steps apart"),
                "labels": Option(bool, True, "close a wide gap by labeling"),
            },
            instead=("labeling", "arc-flow", "auto"),
            needs=Trait.IN_LANE,
        ),
    ]
}


def parse_method(text: str, extra: Mapping[str, Any] | None = None) -> tuple[Method, dict[str, Any]]:
    """A method and the options given for it, from text such as `partial-path:layers=4,on=load`."""
    name, _, listed = (part.strip() for part in text.partition(":"))
    method = METHODS.get(name.lower().replace("_", "-"))
    if method is None:
        raise InputError(f"unknown method {name!r}{suggest(name, METHODS)}")
    given = {}
    for item in filter(None, (item.strip() for item in listed.split(","))):
        key, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"method {text!r}: write each option as NAME=VALUE, not {item!r}")
        given[key.strip().lower().replace("-", "_")] = value.strip()
    return method, read_options(method.name, method.all_options, given | dict(extra or {}))


def refusal(run: "Run", name: str, obstacle: Exception) -> str:
    """Why the method or formulation `name` cannot take a run, and another that can, with the same settings."""
    problem, settings = run.problem, run.settings
    size = (problem.num_arcs + problem.num_nodes) * len(problem.vehicles) * (1 + len(problem.resources))
    fits = size * _ARC_FLOW_BYTES <= settings.bytes

    def can(other: Method) -> bool:
        if other.is_formulation:
            return fits
        if other.name == "auto":  # which answers without a model, unless it is asked for a root bound
            return fits or not settings.root_only
        return not (isinstance(obstacle, TooLarge) or settings.root_only or settings.solver is not None)

    others = (METHODS[other] for other in METHODS.get(name, Method).instead if name not in (other, "auto"))
    advice = next((f"; {other.name} can" for other in others if can(other) and other.obstacle(run) is None), "")
    return f"{name} cannot take {obstacle}{advice}"


def aids_off(method: Any, kept: Collection[str] = ()) -> dict[str, Any]:
    """The options that switch off a method's aids, other than those `kept` and those that its name sets."""
    known, given = parse_method(method) if isinstance(method, str) else (None, {})
    options = known.all_options if known else SEARCH_OPTIONS
    return {aid: False for aid in AIDS if aid in options and aid not in kept and aid not in given}


def formulation(name: str, **options: OptionValue) -> "Formulation":
    """A built-in formulation by its method name, such as `"mtz"` or `"partial-path:layers=4"`."""
    method, given = parse_method(name, options)
    if not method.is_formulation:
        names = ", ".join(name for name, method in METHODS.items() if method.is_formulation)
        raise InputError(f"{method.name} is not a formulation, so it has no model; choose from {names}")
    return method.function()(**{key: value for key, value in given.items() if key in method.options})
