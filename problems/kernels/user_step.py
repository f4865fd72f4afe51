"""Compiles a user's `step` and `finish` into one C function. Its data come by address, so an edit compiles nothing.

The data are 64-bit words: the addresses of the record of a failure and of the table of arcs, the route's last node, and
then the rule's attributes. A number takes one word, and an array its address and its shape. The table has the user's
numbers of each arc, its tail and its head. The record has a flag, the arc, and the columns before the step.
"""

import math
import re
import sys
import warnings
from collections import namedtuple
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from types import CellType, FunctionType
from typing import Any, cast

import llvmlite
import numba
import numpy as np
from numba.core import cgutils, types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic, overload_method
from numba.np.arrayobj import populate_array

from .cache import KernelCache
from .fingerprint import fingerprint, names_in

HEADER = 3
_POINTER = types.CPointer(types.float64)
_OPTIONS = {"boundscheck": True, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
_compiled: dict[str, Any] = {}


class Refused(Exception):
    """numba cannot compile a rule. The arguments are its reason, and the line if it names one."""


def compile_step(members: Mapping[str, Any], names: Sequence[str], columns: Sequence[Any]) -> Any:
    """The C function, and the words of the attributes that it reads. The arrays among `members` must outlive those."""
    if numba.config.DISABLE_JIT:
        return None, []
    methods, fields = _reached(members)
    kinds = {name: _type_of(value) for name, value in fields.items()}
    try:
        code = [(name, _detached(own, "", {}, jit=False)) for name, own in methods.items()]
        digest = fingerprint(code, [(name, str(own)) for name, own in kinds.items()], list(names), list(columns))
        if digest not in _compiled:
            function = _wrapper(methods, kinds, names, columns, digest[:16])
            step = CFunc(function, ((_POINTER, types.int64, _POINTER), types.float64), {}, {"nopython": True})
            step._cache = _StepCache(digest)
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", numba.NumbaWarning)
                step.compile()
            _compiled[digest] = step
    except Exception as error:  # numba's refusals have no common class
        raise Refused(*_reason(error, methods["step"].__code__.co_filename)) from error
    return _compiled[digest], [word for value in fields.values() for word in _words(value)]


def _reached(members: Mapping[str, Any]) -> tuple[dict[str, FunctionType], dict[str, Any]]:
    """The methods that `step` and `finish` name, and the numbers and arrays that any of these names."""
    methods, fields, waiting = dict[str, FunctionType](), {}, ["step", "finish"]
    for name in waiting:
        if isinstance(value := members.get(name), FunctionType) and name not in methods:
            methods[name] = value
            waiting += names_in(value.__code__)[1]
        elif isinstance(value, np.ndarray | np.generic | int | float) and np.asarray(value).dtype.kind in "biuf":
            fields[name] = value if np.ndim(value) else np.asarray(value).item()
    return methods, {name: own for name, own in fields.items() if not isinstance(own, int) or abs(own) < 2**63}


def _type_of(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        try:
            return types.Array(numba.from_dtype(value.dtype), value.ndim, "C", readonly=True)
        except Exception as error:
            raise Refused(f"an array of {value.dtype}", None) from error
    return types.boolean if isinstance(value, bool) else types.int64 if isinstance(value, int) else types.float64


def _words(value: Any) -> list[int]:
    if isinstance(value, np.ndarray):
        return [value.ctypes.data, *value.shape]
    return [int(np.float64(value).view(np.int64)) if isinstance(value, float) else int(value)]


def _detached(function: FunctionType, tag: str, done: dict[Any, Any], jit: bool = True) -> Any:
    """A copy that belongs to no module of the user's, as do the plain functions of that module which it calls."""

    def own(value: Any) -> Any:
        value = getattr(value, "py_func", value)  # what the user has compiled gets bounds checks too
        is_users = isinstance(value, FunctionType) and value.__module__ == function.__module__
        return _detached(value, tag, done, jit) if is_users else None

    if function not in done:
        scope = {"__name__": __name__, "__builtins__": __builtins__}
        cells = tuple(CellType() for _ in function.__closure__ or ())
        copy = FunctionType(function.__code__, scope, None, function.__defaults__, cells)
        copy.__qualname__ = f"{function.__name__}_{tag}_{len(done)}"  # cached code of two rules must share no symbol
        done[function] = numba.njit(**_OPTIONS)(copy) if jit else copy
        for name in set(names_in(function.__code__)[0]) & function.__globals__.keys():
            scope[name] = function.__globals__[name]
        scope |= {name: helper for name in sorted(scope) if (helper := own(scope[name]))}
        for cell, given in zip(cells, function.__closure__ or ()):
            cell.cell_contents = own(given.cell_contents) or given.cell_contents
    return done[function]


@cache
def _declare_method(name: str) -> None:
    """Lets compiled code call `self.name(…)`."""

    @overload_method(types.BaseNamedTuple, name)
    def method(self, *arguments):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN002, ANN202  # as the lambda's
        function = getattr(self.instance_class, "methods_", {}).get(name)
        return function and (lambda self, *arguments: function(self, *arguments))


def _wrapper(
    methods: Mapping[str, FunctionType],
    kinds: Mapping[str, Any],
    names: Sequence[str],
    columns: Sequence[Any],
    tag: str,
) -> FunctionType:
    holder: Any = cast(Any, namedtuple)(f"rule_{tag}", [f"field{at}" for at in range(len(kinds) + 1)])
    holder._fields, done = (*kinds, "end_"), dict[Any, Any]()  # `namedtuple` itself takes no name with _ in front
    holder.methods_ = {name: _detached(function, tag, done) for name, function in methods.items()}
    for name in methods.keys() - {"step", "finish"}:
        _declare_method(name)
    step, finish = holder.methods_["step"], holder.methods_["finish"]
    attributes = _unpacker(types.NamedTuple([*kinds.values(), types.int64], holder))
    as_state = _caster(numba.from_dtype(np.dtype([(name, float) for name in names or ["none_"]])))
    width, count = len(columns), max(len(names), 1)
    number, sign = (tuple(own) for own in zip(*columns, (0, 1.0)))
    scratch = _stack(count)

    def call(state: Any, arc: int, data: Any) -> float:
        words = _as_words(data)
        failure, table = _as_numbers(words[0]), _as_table(words[1])
        if failure[0] or (width and state[0] != state[0]):
            return math.inf
        values, rule, head = scratch(), attributes(words), np.int64(table[3 * arc + 2])
        for column in range(width):
            values[number[column]] = sign[column] * state[column]
        try:
            cost = float(step(rule, as_state(values), np.int64(table[3 * arc]), np.int64(table[3 * arc + 1]), head))
            if head == words[2] and 0 <= cost < math.inf:
                last = float(finish(rule, as_state(values)))
                cost = cost + last if last >= 0 else math.nan
        except Exception:
            cost = math.nan
        for column in range(width):
            if cost < math.inf and values[number[column]] != values[number[column]]:
                cost = math.nan
        if not cost >= 0:
            failure[1] = table[3 * arc]
            for column in range(width):
                failure[2 + column] = state[column]
            failure[0], cost = 1.0, math.inf
        for column in range(width):  # local search drives on after a step is forbidden, and NaN keeps it from the rule
            state[column] = sign[column] * values[number[column]] if cost < math.inf else math.nan
        return cost

    call.__qualname__ = f"call_{tag}"
    return call  # type: ignore[return-value]


def _caster(target: Any) -> Any:
    """Takes a pointer or an address for a pointer or a record."""

    @intrinsic
    def convert(_: Any, source: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            make = builder.inttoptr if isinstance(source, types.Integer) else builder.bitcast
            return make(arguments[0], context.get_value_type(target))

        return target(source), code

    return convert


_as_words, _as_table = _caster(types.CPointer(types.int64)), _caster(types.CPointer(types.int32))
_as_numbers = _caster(_POINTER)


def _stack(count: int) -> Any:
    @intrinsic
    def allocate(_: Any) -> Any:
        def code(context: Any, builder: Any, *_: Any) -> Any:
            return cgutils.alloca_once(builder, context.get_value_type(types.float64), count)

        return _POINTER(), code

    return allocate


def _unpacker(holder: Any) -> Any:
    """Makes `self` from the words of the data."""

    @intrinsic
    def unpack(_: Any, data: Any) -> Any:
        def code(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            words = (builder.load(cgutils.gep_inbounds(builder, arguments[0], at)) for at in range(HEADER, 2**20))
            values = [_load(context, builder, kind, words) for kind in holder.types[:-1]]
            return context.make_tuple(builder, holder, [*values, context.get_constant(types.int64, 0)])

        return holder(data), code

    return unpack


def _load(context: Any, builder: Any, kind: Any, words: Any) -> Any:
    word = next(words)
    if kind == types.float64:
        return builder.bitcast(word, context.get_value_type(kind))
    if not isinstance(kind, types.Array):
        return context.cast(builder, word, types.int64, kind)
    array, shape = context.make_array(kind)(context, builder), [next(words) for _ in range(kind.ndim)]
    strides = [context.get_constant(types.intp, context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    populate_array(array, builder.inttoptr(word, array.data.type), shape, strides, strides[-1], None)
    return array._getvalue()


def _reason(error: Exception, file: str) -> tuple[str, int | None]:
    """The first sentence of numba's that says something, and the first line that it names in the rule's file."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    said = (line.strip() for line in text.splitlines() if line.strip() and not line.startswith(("Failed in ", "- Res")))
    place = re.search(rf'(?:{re.escape(Path(file).name)}(?:", line | \())(\d+)', text)
    reason = re.sub(r" of type rule_.*", "", next(said, type(error).__name__))
    return reason[:200].rstrip(":."), int(place[1]) if place else None


class _StepCache(KernelCache):
    """One file for each rule's code and types of data. It lies with our own kernels."""

    def __init__(self, digest: str) -> None:
        self._name, self._digest = f"rule-{fingerprint(digest, sys.implementation.cache_tag)[:16]}.nbc", digest

    @property
    def _source(self) -> Path:
        return Path(__file__).absolute().parent

    def _identity(self, signature: Any) -> tuple[str, str]:
        from numba.core.registry import cpu_target

        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        machine = cpu_target.target_context.codegen().magic_tuple()
        ours = [own.__code__ for own in (_wrapper, _caster, _stack, _unpacker, _load)]
        return self._name, fingerprint(self._digest, ours, _OPTIONS, HEADER, versions, machine)
