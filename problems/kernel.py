"""Compiled inner loops, and an account of the time spent compiling them."""

import logging
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from .kernel_cache import KernelCache

_Function = TypeVar("_Function", bound=Callable[..., Any])
_OPTIONS = {"error_model": "numpy", "no_cfunc_wrapper": True}
_log = logging.getLogger("pathform")


def kernel(function: _Function) -> _Function:
    """Compile a function on first use and cache it on disk. It runs without the GIL, so a stop flag can reach it."""
    return _cached(function)


def lean(function: _Function) -> _Function:
    """A kernel that allocates nothing, and so is compiled without reference counting: its calls are far cheaper."""
    return _cached(function, _nrt=False)


def inline(function: _Function) -> _Function:
    """A lean helper that only kernels call, and that is compiled into them."""
    return cast(_Function, numba.njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def _cached(function: _Function, **options: Any) -> _Function:
    dispatcher = numba.njit(nogil=True, **options, **_OPTIONS)(function)
    dispatcher._cache = KernelCache(dispatcher)
    return cast(_Function, dispatcher)


class _Stopwatch(event.Listener):
    """Adds up the time for which numba holds its compiler lock, which covers loading from the cache too."""

    def __init__(self) -> None:
        self.depth = 0
        self.state: tuple[float, float | None] = (0.0, None)  # finished seconds, and the start of the current span

    def on_start(self, _: Any) -> None:
        self.depth += 1
        if self.depth == 1:
            self.state = (self.state[0], time.perf_counter())

    def on_end(self, _: Any) -> None:
        self.depth -= 1
        if self.depth == 0:
            self.state = (compile_seconds(), None)


class _Announcer(event.Listener):
    announced = False

    def on_start(self, compiling: Any) -> None:
        dispatcher = compiling.data["dispatcher"]
        if self.announced or not isinstance(getattr(dispatcher, "_cache", None), KernelCache):
            return
        self.announced = True
        if dispatcher._cache.cache_path is not None:
            _log.warning("Compiling this method's inner loops. It happens once; the result is cached on disk.")
        else:
            _log.warning(
                "Compiling this method's inner loops. No folder can keep the result, so it happens in every run; "
                "set NUMBA_CACHE_DIR to a folder of your own."
            )

    def on_end(self, _: Any) -> None:
        pass


_stopwatch = _Stopwatch()
event.register("numba:compiler_lock", _stopwatch)
event.register("numba:compile", _Announcer())


def compile_seconds() -> float:
    """The seconds that this process has spent compiling kernels or loading them from the cache."""
    finished, since = _stopwatch.state
    return finished if since is None else finished + time.perf_counter() - since
