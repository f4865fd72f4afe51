"""The methods: what each can take, and its options. `methods`, `auto`, `compare` and the docs all read this table."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .problems.errors import InputError, suggest
from .problems.formats.tables import parse_flag
from .problems.problem import Problem, Resource

if TYPE_CHECKING:
    from .formulations import Formulation

FEATURES: dict[str, Callable[[Problem], bool]] = {
    "a fleet": lambda problem: problem.fleet,
    "a callable penalty": lambda problem: problem.penalty is not None and problem.penalty.is_callable,
    "required nodes": lambda problem: bool(problem.required.any()),
    "negative use": lambda problem: any(resource.has_negative_use for resource in _resources_that_count(problem)),
    "a negative cycle": lambda problem: _has_negative_cycle(problem),
}
SIDE_CONSTRAINT = "a side-constraint callback"


def _resources_that_count(problem: Problem) -> list[Resource]:
    names = {name for vehicle in problem.vehicles for name in vehicle.limits}
    return [
        item
        for item in problem.resources
        if item.name in names or (problem.penalty and problem.penalty.resource == item.name)
    ]


def _has_negative_cycle(problem: Problem) -> bool:
    from .problems.lane import lanes_of

    return any(lane.has_negative_cycle for lane in lanes_of(problem))


@dataclass(frozen=True)
class Option:
    """`kind` is bool, int, float, str, or a tuple of the words allowed."""

    kind: Any
    default: Any
    meaning: str

    def usage(self, name: str) -> str:
        """The option with its default, such as `layers=3`; the choices follow the default."""
        if isinstance(self.kind, tuple):
            return f"{name}={'|'.join(dict.fromkeys([self.default, *self.kind]))}"
        default = "…" if self.default is None else ("no", "yes")[self.default] if self.kind is bool else self.default
        return f"{name}={default}"

    def read(self, name: str, value: Any) -> Any:
        if value is None and self.default is None:
            return None
        if self.kind is bool:
            return parse_flag(str(value).lower().replace("off", "no").replace("on", "yes"))
        if isinstance(self.kind, tuple):
            if str(value).lower() not in self.kind:
                raise InputError(f"{value!r} is not a choice of {name}{suggest(str(value), self.kind)}")
            return str(value).lower()
        if self.kind is str:
            return str(value)
        try:
            number = float(value)
        except (TypeError, ValueError):
            number = math.nan
        if not 0 <= number < math.inf or (self.kind is int and not number.is_integer()):
            raise InputError(f"{name} takes a {'whole ' * (self.kind is int)}number of 0 or more, not {value!r}")
        return self.kind(number)


@dataclass(frozen=True)
class Method:
    """`entry` is `module:function` within the package. A formulation's function takes `options` and returns it."""

    name: str
    summary: str
    entry: str
    refuses: tuple[str, ...] = ("a callable penalty",)
    options: Mapping[str, Option] = field(default_factory=dict)

    @property
    def is_formulation(self) -> bool:
        return self.entry.startswith(".formulations")

    @property
    def all_options(self) -> dict[str, Option]:
        return {**self.options, **(SEARCH_OPTIONS if self.is_formulation else {})}

    def obstacle(self, problem: Problem, side_constraint: bool = False) -> str | None:
        """The first feature of the problem that this method cannot take."""
        present = FEATURES | {SIDE_CONSTRAINT: lambda _: side_constraint}
        return next((feature for feature in self.refuses if present[feature](problem)), None)

    def function(self) -> Callable[..., Any]:
        from importlib import import_module

        module, name = self.entry.split(":")
        return getattr(import_module(module, __package__), name)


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
}
_ON = Option(str, None, "the resource that bounds a piece, or `arcs`; by default the first with an upper limit")

METHODS = {
    method.name: method
    for method in [
        Method("auto", "Chooses among the methods below from the problem's structure", ".auto:solve_auto", ()),
        Method(
            "arc-flow",
            "Arc or edge variables with lazy subtour cuts, by branch and cut",
            ".formulations.named:arc_flow",
            options={"edges": Option(bool, True, "edge variables on symmetric data"), **_CUT_OPTIONS},
        ),
        Method("mtz", "Compact: a position for each node (lifted Miller-Tucker-Zemlin)", ".formulations.named:mtz"),
        Method("single-commodity", "Compact: one flow from the depots", ".formulations.named:single_commodity"),
        Method("multi-commodity", "Compact: one flow for each node", ".formulations.named:multi_commodity"),
        Method("resource-flow", "Compact: each resource carried on the arcs", ".formulations.named:resource_flow"),
        Method("resource-cumul", "Compact: each resource's total at the nodes", ".formulations.named:resource_cumul"),
        Method(
            "partial-path",
            "The route as bounded pieces in layers of the graph, with lazy subtour cuts",
            ".formulations.named:partial_path",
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
        ),
        Method(
            "labeling",
            "Bidirectional labeling with ng-route memories and completion bounds",
            ".solvers.labeling.method:solve_labeling",
            ("a fleet", "negative use", SIDE_CONSTRAINT),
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


def read_options(owner: str, known: Mapping[str, Option], given: Mapping[str, Any]) -> dict[str, Any]:
    options = {}
    for name, value in given.items():
        if name not in known:
            raise InputError(f"method {owner!r} has no option {name!r}{suggest(name, known)}")
        try:
            options[name] = known[name].read(name, value)
        except InputError as error:
            raise InputError(f"method {owner!r}, option {name}: {error}") from None
    return options


def alternative(problem: Problem, besides: str, side_constraint: bool) -> str | None:
    """The name of another method that can take a problem."""
    for name in (
        ("labeling", "arc-flow", "filter-dive", "auto")
        if besides == "filter-dive"
        else ("arc-flow", "labeling", "filter-dive", "auto")
    ):
        if name != besides and METHODS[name].obstacle(problem, side_constraint) is None:
            return name
    return None


def formulation(name: str, **options: Any) -> "Formulation":
    """A built-in formulation by its method name, such as `"mtz"` or `"partial-path:layers=4"`."""
    method, given = parse_method(name, options)
    if not method.is_formulation:
        names = ", ".join(name for name, method in METHODS.items() if method.is_formulation)
        raise InputError(f"{method.name} is not a formulation, so it has no model; choose from {names}")
    return method.function()(**{key: value for key, value in given.items() if key in method.options})
