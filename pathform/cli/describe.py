"""`describe`: what Pathform makes of a problem's files, without solving it."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from .single import File, MethodName

if TYPE_CHECKING:
    from ..problems import Problem
    from ..problems.formats.assembly import Assembled
    from ..problems.presentation import Times


def describe(reading: dict[str, Any], solving: dict[str, Any], file: File, method: MethodName = "auto") -> None:
    """Say how each column is understood, how large the problem is, and what would solve it."""
    from ..problems import Problem
    from ..problems.formats.reader import assemble_file
    from ..result import aligned
    from ..solving.methods import parse_method

    parse_method(method)
    understood: dict[str, dict[str, str]] = {}

    def assemble() -> "Assembled":
        assembled = assemble_file(file, reading)
        understood.update(assembled.understood)
        return assembled

    problem = Problem._of(assemble, reading)
    lines = [*_size(problem), *_methods(problem, method, solving)]
    for origin, columns in sorted(understood.items(), key=lambda item: item[0] == "computed"):
        print(origin, aligned([(f"  {header}", meaning) for header, meaning in columns.items()]), "", sep="\n")
    print(aligned(lines))


def _size(problem: "Problem") -> Iterator[tuple[str, str]]:
    depots, required = int(problem.is_depot.sum()), int(problem.required.sum())
    optional = problem.num_nodes - depots - required
    yield "nodes", f"{problem.num_nodes:,}: {required:,} required, {optional:,} optional, {depots:,} at a route's ends"
    yield "arcs", f"{problem.num_arcs:,}"
    for vehicle in problem.vehicles:
        ends = f"from {problem.names[vehicle.start]} to {problem.names[vehicle.end]}"
        yield ("vehicles", f"{vehicle.count:,} × {vehicle.name}, {ends}") if problem.fleet else ("route", ends)
    for resource in problem.resources:
        name, vehicles = resource.name, problem.vehicles
        rules = {
            "windows": resource.has_windows,
            "a limit": any(name in vehicle.limits for vehicle in vehicles),
            **{rule.name: resource in rule.resources(problem) for rule in problem.traits},
            "a penalty": resource is problem.penalised,
        }
        bounds = ", ".join(rule for rule, holds in rules.items() if holds) or "no rule, so it is only added up"
        yield "resource", f"{name}{_unit(problem.presentation.times.get(name))}: {bounds}"
    if problem.pairs:
        yield "pairs", f"{len(problem.pairs):,}"
    if others := [rule.name for rule in problem.traits if not rule.resources(problem) and rule.name != "pairs"]:
        yield "rules", ", ".join(others)


def _unit(times: "Times | None") -> str:
    if times is None:
        return ""
    return f", in {times.unit}" + f" from {times.moment(0)}" * times.clock


def _methods(problem: "Problem", method: str, solving: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from ..problems.unfolding import Unfolding, useful_routes
    from ..solvers.common.run import Run
    from ..solving.auto import Shape, steps_for
    from ..solving.dispatch import takes_as_flow
    from ..solving.methods import parse_method
    from ..solving.options import read_settings

    if takes_as_flow(problem, method):
        yield "method", f"{'arc-flow' if method == 'auto' else method}, on a whole flow that the routes share"
        return
    if problem.repeat is not None:
        problem = Unfolding.of(problem, useful_routes(problem)).problem
        yield "unfolded", f"{problem.num_nodes:,} nodes and {problem.num_arcs:,} arcs, with copies of those that repeat"
    row, run = parse_method(method)[0], Run(problem, read_settings(**solving))
    if obstacle := row.obstacle(run):
        yield "method", f"{row.name} cannot take {obstacle}"
    elif row.name != "auto":
        yield "method", method
    else:
        run.condition()
        for number, step in enumerate(steps_for(Shape(run))):
            yield "then" if number else "auto runs", step.runs.replace("`", "")
            yield "  why", step.when
