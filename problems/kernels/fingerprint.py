"""A digest of all that numba compiles into a kernel: its code, and whatever that code names, in any file."""

import dis
import hashlib
import sys
from collections.abc import Iterator
from enum import EnumMeta
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core import serialize, types
from numba.core.dispatcher import Dispatcher
from numba.core.extending import _Intrinsic

_LIBRARIES = {"numba", "numpy", *sys.stdlib_module_names}  # their versions stand for their content


def fingerprint(*values: Any) -> str:
    """The same in every process, until a value changes or anything that it uses does. Line numbers do not count."""
    return hashlib.sha256("\0".join(_words(values, (), {})).encode()).hexdigest()


def _words(value: Any, attributes: tuple[str, ...], seen: dict[Any, int]) -> Iterator[str]:
    """A value, spelled out. `attributes` are those that the code at hand may look up on a module."""
    parts: Any = ()
    if value is None or isinstance(value, bool | int | float | complex | str | bytes):
        yield repr(value)
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype} {value.shape} {value.strides} {hashlib.sha256(value.tobytes()).hexdigest()}"
    elif isinstance(value, tuple | list):
        parts = [type(value), len(value), *value]
    elif isinstance(value, set | frozenset):
        parts = sorted(map(fingerprint, value))
    elif isinstance(value, dict):
        parts = sorted(value.items())
    elif isinstance(value, types.Type):
        parts = [type(value), value.key]  # the key of a named tuple's type holds its class
    elif isinstance(value, Dispatcher):
        parts = [value.py_func, value.targetoptions, value.locals]
    elif hasattr(type(value), "dispatcher"):  # a kernel of ours, which stands for one
        yield from _words(value.dispatcher, attributes, seen)
    elif isinstance(value, _Intrinsic):  # its pickle holds a number that is drawn anew in each process
        parts = [value._defn]
    elif isinstance(value, CodeType):
        parts = [value.co_code, value.co_exceptiontable, value.co_consts, value.co_names, value.co_varnames]
    elif isinstance(value, ModuleType | FunctionType | type):
        home = value.__name__ if isinstance(value, ModuleType) else value.__module__
        yield f"{home} {getattr(value, '__qualname__', '')}"
        visit = (value, attributes) if isinstance(value, ModuleType) else value
        if visit in seen:
            yield f"as {seen[visit]}"
        elif home.partition(".")[0] not in _LIBRARIES:
            seen[visit] = len(seen)
            attributes = names_in(value.__code__)[1] if isinstance(value, FunctionType) else attributes
            parts = _content(value, attributes)
    else:
        yield hashlib.sha256(serialize.dumps(value)).hexdigest()
    for part in parts:
        yield from _words(part, attributes, seen)


def _content(value: Any, attributes: tuple[str, ...]) -> list[Any]:
    """What compiled code can take from a module, a function or a class."""
    if isinstance(value, ModuleType):
        return [vars(value).get(name) for name in attributes]
    if isinstance(value, FunctionType):
        used = [value.__globals__.get(name) for name in names_in(value.__code__)[0]]
        closed = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, used, closed]
    if isinstance(value, EnumMeta):
        return [(name, member.value) for name, member in value.__members__.items()]  # type: ignore[var-annotated]
    return [getattr(value, "_fields", None), getattr(value, "_field_defaults", None)]


@cache
def names_in(code: CodeType) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The globals that code and its inner functions load, and all the names in them."""
    loaded = [step.argval for step in dis.get_instructions(code) if step.opname == "LOAD_GLOBAL"]
    every = list(code.co_names)
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            loaded += names_in(inner)[0]
            every += names_in(inner)[1]
    return tuple(dict.fromkeys(loaded)), tuple(dict.fromkeys(every))
