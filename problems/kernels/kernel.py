"""Inner loops. They are compiled on first use, and on a tiny problem they can run as the Python that they are."""

import ctypes
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import update_wrapper
from types import ModuleType
from typing import Any, TypeVar, cast

import numpy as np

_Function = TypeVar("_Function", bound=Callable[..., Any])
_Value = TypeVar("_Value")
TINY = 150
"""The arcs up to which a search in plain Python is likely to end before the compiler has loaded."""


class _Plain(threading.local):
    """`left` is the time that this thread may still spend on kernels in plain Python, and `until` ends a turn."""

    left, until = 0.3, 0.0


class _TooSlow(Exception):
    pass


class Stopwatch:
    """The time that went into loading the compiler, compiling kernels, and loading them from the cache."""

    def __init__(self) -> None:
        self._depth, self._lock = 0, threading.Lock()
        self.state: tuple[float, float | None] = (0.0, None)  # finished seconds, and the start of the current span

    def start(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self.state = (self.state[0], time.perf_counter())

    def stop(self) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.state = (compile_seconds(), None)


_plain, _stopwatch, _making = _Plain(), Stopwatch(), threading.RLock()
before_compiling: list[Callable[[], None]] = []
"""These are called whenever a kernel is not in the cache."""
_COMPILER = f"{__package__}.compiler"


class Kernel:
    """Stands for numba's dispatcher of a function, so that numba is not imported before one is needed."""

    def __init__(self, function: Callable[..., Any], make: Callable[[ModuleType], Any]) -> None:
        update_wrapper(self, function)
        self._function, self._make, self._dispatcher = function, make, None

    def __call__(self, *arguments: Any) -> Any:
        if not _plain.until:
            return (self._dispatcher or self.dispatcher)(*arguments)
        if time.perf_counter() > _plain.until:
            raise _TooSlow
        return self._function(*arguments)

    @property
    def dispatcher(self) -> Any:
        if self._dispatcher is None:
            _stopwatch.start()
            try:
                from . import compiler

                with _making:
                    compiler.watch(_stopwatch, _prepare)
                    self._dispatcher = self._dispatcher or self._make(compiler)
            finally:
                _stopwatch.stop()
        return self._dispatcher

    @property
    def _numba_type_(self) -> Any:
        """What it is to a kernel that calls it."""
        return self.dispatcher._numba_type_


def _prepare() -> None:
    for prepare in tuple(before_compiling):
        prepare()


def kernel(function: _Function) -> _Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL, so a stop flag can reach it."""
    return cast(_Function, Kernel(function, lambda compiler: compiler.cached(function)))


def lean(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so is compiled without reference counting: its calls are far cheaper."""
    return cast(_Function, Kernel(function, lambda compiler: compiler.cached(function, _nrt=False)))


def inline(function: _Function) -> _Function:
    """A lean helper that only kernels call, and that is compiled into them."""
    return cast(_Function, Kernel(function, lambda compiler: compiler.inlined(function)))


def _trailing_zeros(bits: Any) -> int:
    return (int(bits) & -int(bits)).bit_length() - 1


trailing_zeros = Kernel(_trailing_zeros, lambda compiler: compiler.twin(compiler.count_trailing_zeros, _trailing_zeros))


def call_step_plainly(function: int, rows: Any, offset: int, arc: int, data: int) -> float:
    """Call the C function at an address, with a pointer to an entry of `rows`. See `CompiledStep`."""
    kind = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_void_p, ctypes.c_int64, ctypes.c_void_p)
    return kind(int(function))(rows.ctypes.data + 8 * int(offset), int(arc), int(data))


call_step = Kernel(call_step_plainly, lambda compiler: compiler.twin(compiler.call_step, call_step_plainly))


def in_python_first(arcs: int, work: Callable[[], _Value]) -> _Value:
    """Do work on a graph of so many arcs. It may be cut short at any kernel, and is then done again, compiled."""
    if arcs <= TINY and _plain.left > 0 and not _plain.until and _COMPILER not in sys.modules:
        _plain.until = time.perf_counter() + _plain.left
        try:
            # Compiled code turns inf into some integer, which it then clips; Python refuses to.
            with suppress(_TooSlow, OverflowError), np.errstate(all="ignore"):
                return work()
        finally:
            _plain.left, _plain.until = _plain.until - time.perf_counter(), 0.0
    return work()


def pace() -> float:
    """What to multiply a heuristic's budget of work by, so that it takes no longer where numba is switched off."""
    from numba import config

    return 0.002 if config.DISABLE_JIT else 1.0


def compile_seconds() -> float:
    """The seconds that this process has spent compiling kernels or loading them from the cache."""
    finished, since = _stopwatch.state
    return finished if since is None else finished + time.perf_counter() - since
