"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer


def option(kind: Any, metavar: str | None, text: str, *flags: str) -> Any:
    return Annotated[kind, typer.Option(*flags, metavar=metavar, help=text, show_default=False)]


_GROUPS: dict[str, dict[str, Any]] = {
    "reading": {
        "nodes": option(str | None, "FILE", "The nodes table."),
        "vehicles": option(str | None, "FILE", "The vehicles table."),
        "source": option(str | None, "NODE", "Where the route starts."),
        "target": option(str | None, "NODE", "Where the route ends; the source again for a tour."),
        "limit": option(list[str] | None, "NAME=LIMIT", "A limit on a resource: time=10 or load=2..9. Repeatable."),
        "penalty": option(
            str | None, "NAME:KIND:VALUES", "time:quadratic:0.5, time:steps:480=15,540=45 or time:piecewise:0=0,10=5."
        ),
        "undirected": option(bool | None, None, "Every arc can be driven both ways.", "--undirected"),
        "fleet": option(int | None, "K", "Allow up to K identical vehicles."),
        "first": option(int | None, "N", "Keep the depots and the first N other nodes."),
        "use": option(list[str] | None, "NAME=FILE", "A DIMACS file of one resource's uses. Repeatable."),
        "cost_column": option(str | None, "HEADER", "The column that holds the cost."),
        "decimal": option(str | None, "MARK", "The decimal mark: . or ,"),
        "encoding": option(str | None, "NAME", "The text encoding, such as cp1250."),
    },
    "solving": {
        "time_limit": option(float | None, "S", "Stop a solve after S seconds, with its best solution and bound."),
        "gap": option(float | None, "G", "Stop at this relative gap, such as 0.01."),
        "threads": option(int | None, "N", "The most threads for one solve."),
        "memory": option(float | None, "GIB", "The most memory for a model or for labels."),
        "solver": option(str | None, "NAME", "Solve a formulation with this PuLP solver."),
        "root_only": option(bool | None, None, "Stop at the root bound.", "--root-only"),
    },
}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's parameters `reading` and `solving` into flags. It receives the given ones as dicts."""
    own = inspect.signature(command).parameters
    groups = {name: flags for name, flags in _GROUPS.items() if name in own}

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        for group, flags in groups.items():
            values[group] = {name: value for name in flags if (value := values.pop(name)) is not None}
        for flag, name, example in (("limit", "limits", "time=10"), ("use", "uses", "time=time.gr")):
            if pairs := values.get("reading", {}).pop(flag, None):
                values["reading"][name] = _pairs(flag, pairs, example)
        command(**values)

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [parameter.replace(kind=keyword) for name, parameter in own.items() if name not in groups]
    for flags in groups.values():
        parameters += [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in flags.items()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _pairs(flag: str, texts: list[str], example: str) -> dict[str, str]:
    from ..problems import InputError

    pairs: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"--{flag} {text}: write a resource's name first, as in --{flag} {example}")
        if name.strip().lower() in pairs:
            raise InputError(
                f"--{flag} names {name!r} twice" + "; write both ends as one range, 2..9" * (flag == "limit")
            )
        pairs[name.strip().lower()] = value.strip()
    return pairs
