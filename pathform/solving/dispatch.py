"""The door: whatever a user names as a method becomes a `MethodPlan`, which has `solve(run)`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from ..problems import InputError, Problem, Unsupported
from ..solvers.common.min_served import with_min_served
from ..solvers.common.run import Run
from ..solvers.common.settings import Settings
from ..solvers.common.staircase import solve_by_staircases
from .methods import FEATURES, METHODS, SEARCH_OPTIONS, Method, formulation, parse_method
from .options import OptionValue, read_options, read_settings
from .warming import expect

if TYPE_CHECKING:
    from pulp import LpProblem, LpSolver

    from ..formulations import Formulation, Model

Built: TypeAlias = "Model | LpProblem"
"""A model that is built already, and so has its problem."""
MethodLike: TypeAlias = "str | Formulation | Model | LpProblem"
Setting: TypeAlias = "OptionValue | LpSolver | Callable[..., object]"
"""A keyword argument of `solve`, which another verb passes on."""


@dataclass(frozen=True)
class MethodPlan:
    """A method with its options checked and its code imported.

    `row` is its row in the table of methods, if it has one. Unless a user's code sees the problem's numbers, `work`
    gets them `conditioned`. A `restricted` one has rules that the checker does not know, so it judges a start itself.
    A `custom` one is a formulation that a user put together or changed.
    """

    work: Callable[[Run], None]
    conditioned: bool
    row: Method | None = None
    restricted: bool = False
    custom: bool = False

    def solve(self, run: Run) -> None:
        """Raises Unsupported if the method cannot take the problem."""
        if self.conditioned:
            run.condition()
        if self.row and (obstacle := self.row.obstacle(run)):
            raise Unsupported(obstacle)
        if not self.restricted:
            run.take_start()
        if self.row and FEATURES["a callable penalty"](run):
            solve_by_staircases(run, self.work)
        else:
            self.work(run)


def as_method(method: MethodLike) -> "str | Formulation | Model":
    """A PuLP problem as its model, and anything else that is a method as it is."""
    if isinstance(method, str):
        return method
    from ..formulations import Formulation

    if isinstance(method, Formulation):
        return method
    if (model := as_model(method)) is None:
        raise InputError(f"a method is a name, a Formulation or a Model, not {type(method).__name__}")
    return model


def as_model(source: object) -> "Model | None":
    """A model, or the one behind a PuLP problem; None for anything else."""
    from ..formulations import Model

    if isinstance(source, Model):
        return source
    from pulp import LpProblem

    from ..formulations.pulp_bridge import from_pulp

    return from_pulp(source) if isinstance(source, LpProblem) else None


def built_model(source: object, verb: str, has_method: bool) -> "Model":
    """The model that a verb was given in place of a problem."""
    if (model := as_model(source)) is None:
        raise InputError(f"{verb} takes a Problem, not {type(source).__name__}; get one from pathform.read")
    if has_method:
        raise InputError("a model is built already, so it takes no method")
    return model


def _require_own(model: "Model", problem: Problem) -> None:
    if model.problem is not problem:
        raise InputError(f"the model {model.name!r} was built for another problem")


def model_of(source: "Problem | Built", method: "MethodLike | None") -> "tuple[Model, Run]":
    """A formulation's model in the user's units, or one that is built already, and a run for its root.

    It has all arcs, unless the method's name asks for `reduce`.
    """
    from ..formulations import Model
    from ..solvers.tree.setup import build

    if not isinstance(source, Problem):
        method = built_model(source, "this", has_method=method is not None)
        source = method.problem
    run, chosen = Run(source, read_settings(root_only=True)), as_method("arc-flow" if method is None else method)
    if isinstance(chosen, Model):
        _require_own(chosen, source)
        return chosen, run
    options = parse_method(chosen)[1] if isinstance(chosen, str) else {}
    parts = formulation(chosen) if isinstance(chosen, str) else chosen
    for name in (name for name in SEARCH_OPTIONS if name in options and name != "reduce"):
        raise InputError(f"the option {name} of {parts.name} is for a solve, and has no bearing on the model")
    return build(run, parts, options.get("reduce", False)), run


def named_as_in(source: Any, variables: dict[str, Any]) -> dict[str, Any]:
    """A result's variables, with each that was added to a PuLP problem under its own name."""
    if not variables or not hasattr(source, "pathform_source"):
        return variables
    from pulp import LpContinuous

    named, ours = dict(variables), {variable.name for variable in source.pathform_source[1]}
    added = [variable for variable in source.variables() if variable.name not in ours]
    for block, integer in (("pulp_continuous", False), ("pulp_integer", True)):
        names = [variable.name for variable in added if (variable.cat != LpContinuous) == integer]
        named |= zip(names, named.pop(block)[:, None]) if names else ()
    return named


def plan_for(
    problem: Problem, method: "str | Formulation | Model", options: Mapping[str, Any], settings: Settings
) -> MethodPlan:
    """Raises InputError for an unknown method, a bad option, or settings that do not go with the method."""
    if isinstance(method, str):
        row, given = parse_method(method, options)
        if takes_as_flow(problem, method):
            return replace(_by_name(row if row.is_formulation else METHODS["arc-flow"], given, settings), row=None)
        return _by_name(row, given, settings)
    from ..formulations import Formulation

    if isinstance(method, Formulation):
        return _of_formulation(method, options, settings)
    return _of_model(problem, method, options, settings)


def takes_as_flow(problem: Problem, method: "str | Formulation") -> bool:
    """Whether a method takes the problem's nodes that repeat as they are, without copies."""
    if problem.repeat is None:
        return False
    if isinstance(method, str):
        row = parse_method(method)[0]
        if not (row.is_formulation or row.name == "auto"):
            return False
        method = formulation(method if row.is_formulation else "arc-flow")
    return method.takes_as_flow(problem)


def _by_name(row: Method, options: dict[str, Any], settings: Settings) -> MethodPlan:
    if row.is_formulation:
        own = {key: options.pop(key) for key in row.options if key in options}
        return replace(_of_formulation(row.function()(**own), options, settings), row=row)
    if settings.solver is not None and row.name != "auto":
        raise InputError(f"--solver goes with a formulation, and {row.name} is none")
    if row.name == "labeling":
        expect("joins")
    return MethodPlan(partial(row.function(), **options), True, row)


def _of_formulation(formulation: "Formulation", options: Mapping[str, Any], settings: Settings) -> MethodPlan:
    from ..solvers.milp import solve_formulation

    options = _search_options(formulation.name, options, settings)

    def work(run: Run) -> None:
        expect("routes" if any(type(part).__name__ == "RouteColumns" for part in formulation.parts) else "cuts")
        solve_formulation(run, with_min_served(formulation, run.min_served), **options)

    custom = not _is_named_method(formulation.name, formulation.parts)
    return MethodPlan(work, formulation.is_built_in, restricted=not formulation.is_implied, custom=custom)


def _of_model(problem: Problem, model: "Model", options: Mapping[str, Any], settings: Settings) -> MethodPlan:
    from ..solvers.milp import solve_model

    _require_own(model, problem)
    if settings.accept is not None and model.network.undirected:
        raise InputError("a side constraint may depend on a route's direction; build the model with edges=False")
    options = _search_options(model.name, options, settings)
    search, heuristic = options.get("search", "auto"), options.get("heuristic", True)
    work = partial(solve_model, model=model, search=search, heuristic=heuristic)
    custom = model.restricted or not _is_named_method(model.name, model.parts[: model.listed])
    return MethodPlan(work, False, restricted=model.restricted, custom=custom)


def _is_named_method(name: str, parts: Sequence[Any]) -> bool:
    """Whether these are the parts of the built-in formulation of this name, under any of its options."""
    row = METHODS.get(name)
    ours = row is not None and row.entry.startswith(".formulations")  # a plugin's row is not
    return row is not None and ours and [*map(type, parts)] == [*map(type, row.function()().parts)]


def _search_options(owner: str, options: Mapping[str, Any], settings: Settings) -> dict[str, Any]:
    checked = read_options(owner, SEARCH_OPTIONS, options)
    if settings.solver is not None and checked.get("search") == "tree":
        raise InputError("the tree runs on HiGHS alone; drop search=tree or the solver")
    return checked
