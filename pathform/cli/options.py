"""The options that several commands share."""

import functools
import inspect
from collections.abc import Callable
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
    list[str] | None, typer.Option(metavar="FILE", help="A Python file with formulations or rules. Repeatable.")
]
_RULE = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Apply this function of a plugin to the problem. Repeatable.")
]


def with_flags(command: Callable[..., None], plugins: bool) -> Callable[..., None]:
    """Turn a command's parameters `reading` and `solving` into flags. It receives the given ones as dicts.

    A command with `seeds` of its own gets no `--seed`. With `plugins` it gets `--plugin`: while it runs, the
    formulations in those files are methods. If it reads problems, `--rule` gives the `rule` of `read`.
    """
    own = inspect.signature(command).parameters
    groups = {name: dict(flags) for name, flags in _GROUPS.items() if name in own}
    if "seeds" in own:
        del groups["solving"]["seed"]

    def run(values: dict[str, Any], rules: object = None) -> None:
        for group, flags in groups.items():
            values[group] = {name: value for name in flags if (value := values.pop(name)) is not None}
        for name, option in READING.items():
            if option.each and (pairs := values.get("reading", {}).pop(option.each, None)):
                values["reading"][name] = _pairs(option.each, pairs, option.example)
        if entries := values.get("reading", {}).pop("column", None):
            from ..problems.formats.cells.schema import column_meanings

            values["reading"]["columns"] = column_meanings(entries)
        if rules is not None:
            values["reading"]["rule"] = rules
        command(**values)

    @functools.wraps(command)
    def wrapper(plugin: list[str] | None = None, rule: list[str] | None = None, **values: Any) -> None:
        return _with_plugins(plugin or [], rule or [], run, values) if plugin or rule else run(values)

    added = {name: kind for flags in groups.values() for name, kind in flags.items()}
    added |= {"plugin": _PLUGIN} if plugins else {}
    added |= {"rule": _RULE} if plugins and "reading" in own else {}
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [parameter.replace(kind=keyword) for name, parameter in own.items() if name not in groups]
    parameters += [inspect.Parameter(name, keyword, default=None, annotation=kind) for name, kind in added.items()]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]  # which typer reads
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def _with_plugins(paths: list[str], rules: list[str], run: Callable[..., None], values: dict[str, Any]) -> None:
    from ..problems.errors import InputError, warn
    from ..solving.plugins import PluginRules, plugged

    if not paths:
        raise InputError(f"--rule {rules[0]} names a function, so give its file with --plugin")
    with plugged(paths, for_rules=bool(rules)) as plugins:
        ending = None
        try:
            run(values, PluginRules.of(rules, plugins) if rules else None)
        except typer.Exit as stop:
            ending = stop
        for idle in (item for item in plugins if not item.used and "method" in values):
            warn(f"{idle.path}: none of its formulations was used; name one with -m")
        if ending is not None:
            raise ending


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
