"""`--plugin`: each `Formulation` in a user's file becomes a row in the table of methods, and `--rule` names
functions there that change the problem.

A plugin runs once, in the command's own process. Its modules then leave `sys.modules`, so that cloudpickle carries
their classes and functions by value, and a worker needs none of the files.
"""

import ast
import hashlib
import importlib
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stdout
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from ..formulations import Formulation
from ..problems import InputError, Problem, Unsupported
from ..problems.errors import suggest
from ..problems.formats.text import read_bytes
from .methods import METHODS, Method, parse_method


@dataclass
class Plugin:
    """A file that has run. `modules` and `digest` cover it and the modules beside it that it imported."""

    path: str
    modules: tuple[str, ...]
    digest: str
    used: bool = False
    functions: dict[str, Callable[..., Any]] = field(default_factory=dict, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plugin, (self.path, self.modules, self.digest)


@dataclass(frozen=True)
class PluginRules:
    """The functions that `--rule` names, as the `rule` of `read`. Its text, for a job's key, covers their code."""

    names: tuple[str, ...]
    plugins: tuple[Plugin, ...]
    functions: tuple[Callable[..., Any], ...]

    @staticmethod
    def of(names: Sequence[str], plugins: Sequence[Plugin]) -> "PluginRules":
        homes = {name: plugin for plugin in plugins for name in plugin.functions}
        for name in names:
            if name not in homes:
                raise InputError(f"--rule {name}: no plugin has a function of that name{suggest(name, homes)}")
            homes[name].used = True
        own = tuple(homes[name] for name in names)
        return PluginRules(tuple(names), own, tuple(homes[name].functions[name] for name in names))

    def __call__(self, problem: Problem) -> Problem:
        for name, plugin, function in zip(self.names, self.plugins, self.functions):
            place = f"{plugin.path}, line {function.__code__.co_firstlineno}"
            try:
                inspect.signature(function).bind(problem)
            except TypeError:
                raise InputError(f"{place}: for --rule, {name} must take one argument, the problem") from None
            with _blaming(plugin.modules):
                problem = function(problem)
            if not isinstance(problem, Problem):
                raise InputError(f"{place}: {name} must return a Problem, not {type(problem).__name__}")
        return problem

    def __str__(self) -> str:
        return " ".join([*self.names, *(plugin.digest for plugin in self.plugins)])


@dataclass(frozen=True, kw_only=True)
class PluginMethod(Method):
    """`entry` is the file that makes the formulation, and `place` the line of the plugin that names it."""

    formulation: Formulation = field(repr=False)
    plugin: Plugin
    place: str

    @property
    def is_formulation(self) -> bool:
        return True

    @property
    def not_taken(self) -> tuple[str, ...]:
        return ()

    def obstacle(self, run: object) -> None:
        """None here: its parts say what they cannot take, as they do in Python."""

    def function(self) -> Callable[..., Any]:
        self.plugin.used = True
        return lambda: self.formulation

    @cached_property
    def pickled(self) -> bytes:
        """The row for a worker. Each job unpickles a copy of its own, so none sees what another left in a part."""
        self.plugin.used = True
        try:
            return cloudpickle.dumps(self)
        except Exception as error:
            raise InputError(f"{self.place}: {self.name!r} cannot be sent to a worker process: {error}") from None


@contextmanager
def plugged(paths: Sequence[str], for_rules: bool = False) -> Iterator[list[Plugin]]:
    """Within the block, the formulations in these files are methods, and a fault in their code is bad input."""
    with ExitStack() as stack:
        plugins = []
        for path in {os.path.realpath(path): path for path in paths}.values():
            plugin, rows = _rows_of(path)
            if not (rows or for_rules):
                example = 'mine = Formulation("mine", [ArcFlow(), ...])'
                advice = f"make one at its top level, as in {example}, or name one of its functions with --rule"
                raise InputError(f"{path}: there is no formulation in it; {advice}")
            plugins.append(plugin)
            for row in rows:
                if _is_new(row):
                    stack.enter_context(registered(row))
        with _blaming([name for plugin in plugins for name in plugin.modules]):
            yield plugins


@contextmanager
def registered(row: PluginMethod) -> Iterator[None]:
    key = _key(row.name)
    if key in METHODS:  # a job that runs in the command's own process
        yield
        return
    METHODS[key] = row
    try:
        yield
    finally:
        del METHODS[key]


def plugin_method(method: object) -> PluginMethod | None:
    """The row of a method that is named by text and comes from a plugin."""
    row = METHODS.get(_key(method.partition(":")[0].strip())) if isinstance(method, str) else None
    return row if isinstance(row, PluginMethod) else None


def users_modules(method: object) -> Collection[str]:
    """The names of the modules that hold a user's code for this method."""
    if row := plugin_method(method):
        return row.plugin.modules
    homes = {type(part).__module__ for part in getattr(method, "parts", ())}
    return {home for home in homes if not home.startswith("pathform.")}


def fault_in(modules: Collection[str], error: BaseException) -> str | None:
    """An error with the last file and line of these modules that it passed; None if it passed none."""
    frames = [step for step in traceback.walk_tb(error.__traceback__) if step[0].f_globals.get("__name__") in modules]
    if not frames:
        return None
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}".removesuffix(": ")
    frame, line = frames[-1]  # cloudpickle drops the file's name from code, and a notebook has none
    return f"{frame.f_globals.get('__file__') or frame.f_code.co_qualname}, line {line}: {cause}"


@contextmanager
def _blaming(modules: Collection[str]) -> Iterator[None]:
    try:
        yield
    except (Unsupported, MemoryError):
        raise
    except (Exception, SystemExit) as error:
        fault = fault_in(modules, error)
        if fault is None or os.environ.get("PATHFORM_DEBUG"):
            raise
        raise InputError(fault) from error


def _key(name: str) -> str:
    """A name as `parse_method` looks it up."""
    return name.lower().replace("_", "-")


def _is_new(row: PluginMethod) -> bool:
    """False for a formulation that is there already, as when one plugin imports it from another."""
    name = row.name
    if not isinstance(name, str) or not name.strip() or name != name.strip() or ":" in name:
        raise InputError(f"{row.place}: {name!r} cannot name a method; use text with no colon and no space around it")
    if _key(name) not in METHODS:
        return True
    other = parse_method(name)[0]
    if isinstance(other, PluginMethod) and other.plugin is not row.plugin and other.entry == row.entry:
        row.plugin.used = True
        return False
    owner = f"the formulation at {other.place}" if isinstance(other, PluginMethod) else "a built-in method"
    advice = "rename it, or begin its variable with _ if it is not meant as a method"
    raise InputError(f"{row.place}: the name {name!r} is taken by {owner}; {advice}")


def _rows_of(path: str) -> tuple[Plugin, list[PluginMethod]]:
    source = read_bytes(path)
    tree, module, beside = _run(path, source)
    files = {other.__name__: other.__file__ for other in beside if getattr(other, "__file__", None)}
    digests = [hashlib.sha256(text).digest() for text in [source, *(read_bytes(str(files[n])) for n in sorted(files))]]
    plugin = Plugin(path, (module.__name__, *files), hashlib.sha256(b"".join(digests)).hexdigest())
    makers = {id(item): other.__file__ for other in beside for _, item in _formulations(other)}
    lines, rows = _lines_of_names(tree), dict[int, PluginMethod]()
    for variable, item in _formulations(module):
        place = f"{path}, line {lines[variable]}" if variable in lines else path
        maker = os.path.realpath(makers.get(id(item)) or path)
        row = PluginMethod(item.name, f"From {place}", maker, formulation=item, plugin=plugin, place=place)
        rows.setdefault(id(item), row)
    functions = ((name, own) for name, own in vars(module).items() if isinstance(own, FunctionType))
    plugin.functions = {name: own for name, own in functions if own.__module__ in plugin.modules}
    return plugin, list(rows.values())


def _formulations(module: ModuleType) -> Iterator[tuple[str, Formulation]]:
    """Those in a module's public variables, alone or in a list, tuple or dict, each with its variable."""
    for variable, value in vars(module).items():
        items = value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else [value]
        if not variable.startswith("_"):
            yield from ((variable, item) for item in items if isinstance(item, Formulation))


def _lines_of_names(tree: ast.Module) -> dict[str, int]:
    """The last line outside functions and classes that gives each variable a value."""
    lines = {}
    for statement in tree.body:
        for node in () if isinstance(statement, ast.FunctionDef | ast.ClassDef) else ast.walk(statement):
            if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
                lines[node.id] = node.lineno
            elif isinstance(node, ast.alias):
                lines[node.asname or node.name] = node.lineno
    return lines


def _run(path: str, source: bytes) -> tuple[ast.Module, ModuleType, list[ModuleType]]:
    """A file's syntax, its module, and the modules beside it that it imported. What it prints is no result."""
    try:
        tree = ast.parse(source, path)
        code = compile(tree, path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        line = f", line {error.lineno}" if isinstance(error, SyntaxError) and error.lineno else ""
        raise InputError(f"{path}{line}: this is not valid Python: {getattr(error, 'msg', error)}") from None
    module = ModuleType(f"plugin_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__ = path
    folder, before, no_bytecode = Path(path).resolve().parent, set(sys.modules), sys.dont_write_bytecode
    names = {module.__name__, *(file.stem for file in folder.glob("*.py"))} - before
    sys.modules[module.__name__], sys.dont_write_bytecode = module, True
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()
    try:
        with _blaming(names), redirect_stdout(sys.stderr):
            exec(code, vars(module))
    finally:
        sys.dont_write_bytecode = no_bytecode
        sys.path.remove(str(folder))
        del sys.modules[module.__name__]
        fresh = [name for name in sys.modules if name.partition(".")[0] not in before]
        beside = [sys.modules.pop(name) for name in fresh if _lies_in(folder, name)]
    return tree, module, beside


def _lies_in(folder: Path, name: str) -> bool:
    """Whether a module was found in this folder, on its own or in a package."""
    module, top = sys.modules[name], folder / name.partition(".")[0]
    spec = getattr(module, "__spec__", None)
    if spec is not None and spec.origin is None:  # a package without __init__.py
        return top.is_dir()
    file = Path(getattr(spec, "origin", None) or "")
    return file == top.with_suffix(".py") or top in file.parents
