"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..shared_options import READING, SOLVING, Shared


def _flag(name: str, option: Shared) -> Any:
    kind = list[str] if option.each else str if option.kind is Path else option.kind
    spelt = [f"--{name.replace('_', '-')}"] if option.kind is bool else []
    return Annotated[kind | None, typer.Option(*spelt, metavar=option.metavar, help=option.help, show_default=False)]


_GROUPS: dict[str, dict[str, Any]] = {
    group: {option.each or name: _flag(name, option) for name, option in options.items()}
    for group, options in (("reading", READING), ("solving", SOLVING))
}


def with_shared_options(command: Callable[..., None]) -> Callable[..., None]:
    """Turn a command's parameters `reading` and `solving` into flags. It receives the given ones as dicts.

    A command with `seeds` of its own gets no `--seed`.
    """
    own = inspect.signature(command).parameters
    groups = {name: dict(flags) for name, flags in _GROUPS.items() if name in own}
    if "seeds" in own:
        del groups["solving"]["seed"]

    @functools.wraps(command)
    def wrapper(**values: Any) -> None:
        for group, flags in groups.items():
            values[group] = {name: value for name in flags if (value := values.pop(name)) is not None}
        for name, option in READING.items():
            if option.each and (pairs := values.get("reading", {}).pop(option.each, None)):
                values["reading"][name] = _pairs(option.each, pairs, option.example)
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
