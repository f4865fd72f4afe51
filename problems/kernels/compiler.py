"""numba as kernels use it: its options, and what it tells the user and the clock while it compiles."""

import logging
import sys
import time
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from .cache import KernelCache

_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger("pathform")


def cached(function: Callable[..., Any], **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return _as_python(function)
    dispatcher = numba.njit(nogil=True, **options, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)
    # numba calls these only for arguments of types that it has not met, which is a part of loading a kernel.
    for name in ("typeof_pyval", "_compile_for_args"):
        if hasattr(dispatcher, name):
            setattr(dispatcher, name, global_compiler_lock(getattr(dispatcher, name)))
    return dispatcher


def _as_python(function: Callable[..., Any]) -> Any:
    """Like compiled code, it lets integers wrap around and divides by zero in silence."""
    _warn_of_python()
    return np.errstate(all="ignore")(function)


@cache
def _warn_of_python() -> None:
    _log.warning("NUMBA_DISABLE_JIT is set, so the inner loops run as plain Python, which is far slower.")


def inlined(function: Callable[..., Any]) -> Any:
    return numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def count_trailing_zeros(bits: Any) -> Any:
    return trailing_zeros(bits)


def twin(compiled: Callable[..., Any], plain: Callable[..., Any]) -> Any:
    """An inlined function that only numba can run, and the same in Python."""
    return plain if numba.config.DISABLE_JIT else inlined(compiled)


@intrinsic
def _call_address(_: Any, function: Any, rows: Any, offset: Any, arc: Any, data: Any) -> Any:
    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address, array, at, number, numbers = arguments
        state = builder.gep(context.make_array(rows)(context, builder, array).data, [at])
        kind = ir.FunctionType(ir.DoubleType(), [state.type, number.type, state.type])
        pointer = builder.inttoptr(address, kind.as_pointer())
        return builder.call(pointer, [state, number, builder.inttoptr(numbers, state.type)])

    return numba.float64(numba.int64, rows, numba.int64, numba.int64, numba.int64), code


def call_step(function: Any, rows: Any, offset: Any, arc: Any, data: Any) -> Any:
    return _call_address(function, rows, offset, arc, data)


@cache
def watch(stopwatch: Any, before_compiling: Callable[[], None]) -> None:
    """numba holds its compiler lock while it loads from the cache too."""
    event.register("numba:compiler_lock", _Timer(stopwatch))
    event.register("numba:compile", _Announcer(before_compiling))


class _Timer(event.Listener):
    def __init__(self, stopwatch: Any) -> None:
        self._stopwatch = stopwatch

    def on_start(self, _: Any) -> None:
        self._stopwatch.start()

    def on_end(self, _: Any) -> None:
        self._stopwatch.stop()


class _Announcer(event.Listener):
    """Says once that it compiles. On a terminal, a line that is erased again shows how far it is."""

    def __init__(self, before_compiling: Callable[[], None]) -> None:
        self._before_compiling = before_compiling
        self._began: float | None = None
        self._depth = self._done = 0

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        if not (self._depth or isinstance(getattr(dispatcher, "_cache", None), KernelCache)):
            return
        if self._began is None:
            self._began = time.perf_counter()
            _announce(kept=dispatcher._cache.cache_path is not None)
        if not self._depth:
            self._before_compiling()
        self._depth += 1
        _show(f"{time.perf_counter() - self._began:4.0f} s  {self._done} functions compiled")

    def on_end(self, _: Any) -> None:
        if self._depth:
            self._depth, self._done = self._depth - 1, self._done + 1
            if not self._depth:
                _show("")


def _announce(kept: bool) -> None:
    if kept:
        _log.warning("Compiling this method's inner loops. It happens once; the result is cached on disk.")
    else:
        _log.warning(
            "Compiling this method's inner loops. No folder can keep the result, so it happens in every run; "
            "set NUMBA_CACHE_DIR to a folder of your own."
        )


def _show(text: str) -> None:
    if sys.stderr is not None and sys.stderr.isatty() and _log.isEnabledFor(logging.WARNING):
        print(f"\r{text:<40}\r{text}", end="", file=sys.stderr, flush=True)
