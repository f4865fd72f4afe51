"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

import typer

from ..solving.shared_options import READING, SOLVING, Shared


def _flag(name: str, option: Shared) -> Any:
    kind = list[str] if option.each or option.entry else str if option.kind is Path else option.kind
    spelt = [f"--{name.replace('_', '-')}"] if option.kind is bool else []
    return Annotated[kind | None, typer.Option(*spelt, metavar=option.metavar, help=option.help, show_default=False)]


_GROUPS: dict[str, dict[str, Any]] = {
    group: {option.each or option.entry or name: _flag(name, option) for name, option in options.items()}
    for group, options in (("reading", READING), ("solving", SOLVING))
}
_PLUGIN = Annotated[
    list[str] | None, typer.Option(metavar="FILE", help="A Python file whose formulations become methods. Repeatable.")
]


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
        if entries := values.get("reading", {}).pop("column", None):
            from ..problems.formats.cells.schema import column_meanings

            values["reading"]["columns"] = column_meanings(entries)
        command(**values)

    kept = [parameter for name, parameter in own.items() if name not in groups]
    return _signed(wrapper, kept, {name: kind for flags in groups.values() for name, kind in flags.items()})


def with_plugins(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the flag `--plugin`. While it runs, the formulations in those files are methods."""
    own = inspect.signature(command).parameters

    @functools.wraps(command)
    def wrapper(plugin: list[str] | None = None, **values: Any) -> None:
        if not plugin:
            return command(**values)
        from ..problems.errors import warn
        from ..solving.plugins import plugged

        with plugged(plugin) as plugins:
            ending = None
            try:
                command(**values)
            except typer.Exit as stop:
                ending = stop
            for idle in (item for item in plugins if not item.used and "method" in own):
                warn(f"{idle.path}: none of its formulations was used; name one with -m")
            if ending is not None:
                raise ending
        return None

    return _signed(wrapper, own.values(), {"plugin": _PLUGIN})


def _signed(
    wrapper: Callable[..., None], kept: Iterable[inspect.Parameter], flags: dict[str, Any]
) -> Callable[..., None]:
    """The wrapper, with the signature that typer reads: the parameters `kept`, then the flags."""
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [parameter.replace(kind=keyword) for parameter in kept]
    parameters += [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in flags.items()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _pairs(flag: str, texts: list[str], example: str) -> dict[str, str]:
    from ..problems import InputError

    pairs: dict[str, str] = {}
    for text in texts:
        name, equals, value = text.partition("=")
        if flag == "capacity" and not equals and text.strip()[:1].isdigit():
            name, value = "", text
        elif not equals or not name.strip():
            raise InputError(f"--{flag} {text}: write a resource's name first, as in --{flag} {example}")
        if name.strip().lower() in pairs:
            raise InputError(
                f"--{flag} names {name!r} twice" + "; write both ends as one range, 2..9" * (flag == "limit")
            )
        pairs[name.strip().lower()] = value.strip()
    return pairs
