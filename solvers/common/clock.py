"""The time limit and Ctrl-C, and a way for both to reach code that runs outside Python."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import numpy as np

from ...problems.kernels.kernel import compile_seconds

_Value = TypeVar("_Value")
_POLL = 0.02  # seconds
_PATIENCE = 0.5  # seconds to wait for a library that was told to stop


class Stopped(Exception):
    """The time is up, or the user pressed Ctrl-C. The run holds what was found until then."""


class Clock:
    """Wall time since the start of a solve, without the time spent compiling.

    `flag[0]` turns 1 when work must stop; kernels that run under `watch` poll it. `turn` is other work that shares the
    thread: each `poll` calls it, but not those of `watch`, whose tasks are using the core.
    """

    def __init__(self, limit: float | None = None, tick: Callable[[], None] | None = None) -> None:
        self.limit = math.inf if limit is None else limit
        self.interrupted = self.gave_up = False
        self.patience = math.inf
        """The first poll after so many seconds gives up, and stops the work as the limit does. A solution lifts it."""
        self.flag = np.zeros(1, np.int8)
        self.turn: Callable[[], None] | None = None
        self.doubt: Callable[[], bool] | None = None
        """Asked at each look at the clock, and gives up by returning true."""
        self._tick = tick
        self._start = time.perf_counter() - compile_seconds()

    @property
    def seconds(self) -> float:
        return self.elapsed()

    def elapsed(self) -> float:
        """The time for pacing work. Whether to stop goes by `seconds`, which a test may replace."""
        return time.perf_counter() - compile_seconds() - self._start

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted or self.gave_up else max(0.0, self.limit - self.seconds)

    def poll(self) -> bool:
        """Whether to stop."""
        if (turn := self.turn) is not None:
            turn()
        return self._look()

    def _look(self) -> bool:
        if self._tick is not None:
            self._tick()
        if self.patience < math.inf and self.seconds > self.patience or (self.doubt and self.doubt()):
            self.gave_up = True
        self.flag[0] = stop = self.remaining <= 0
        return stop

    def check(self) -> None:
        if self.poll():
            raise Stopped

    def fork(self) -> "Clock":
        """A clock for work on another thread, which stops when its `interrupted` is set."""
        fork = Clock(self.limit)
        fork._start = self._start
        return fork

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Leave one-time work, such as importing a method's code, out of the time."""
        before = self.seconds
        yield
        self._start += self.seconds - before

    @contextmanager
    def share(self, seconds: float) -> Iterator[None]:
        """Give the work inside at most `seconds`. When they run out, it ends and the work after it goes on."""
        whole, self.limit = self.limit, min(self.limit, self.seconds + seconds)
        try:
            yield
        except Stopped:
            pass
        finally:
            self.limit = whole
        self.poll()

    def watch(self, *tasks: Callable[[], _Value], abandon: bool = False) -> list[_Value]:
        """Run tasks that release the GIL, each on a thread, while this one keeps `flag` true to the clock.

        With `abandon`, tasks that do not come back soon after a stop are left to end by themselves.
        """
        results: list[Any] = [None] * len(tasks)
        errors: list[BaseException] = []

        def work(position: int) -> None:
            try:
                results[position] = tasks[position]()
            except BaseException as error:
                errors.append(error)

        threads = [threading.Thread(target=work, args=(at,), name="pathform", daemon=True) for at in range(len(tasks))]
        waited = 0.0
        try:
            for thread in threads:
                thread.start()
            for thread in threads:
                while thread.join(_POLL) or thread.is_alive():  # type: ignore[func-returns-value]
                    waited += _POLL * self._look()
                    if abandon and waited > _PATIENCE:
                        raise Stopped
        except KeyboardInterrupt:
            self.flag[0] = 1
            raise
        if errors:
            raise errors[0]
        return results

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let the first Ctrl-C stop the solve in good order. A second one interrupts Python as usual."""
        ours = threading.current_thread() is threading.main_thread()
        if not ours or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            yield
            return

        def interrupt(*_: Any) -> None:
            self.interrupted, self.flag[0] = True, 1
            signal.signal(signal.SIGINT, signal.default_int_handler)

        signal.signal(signal.SIGINT, interrupt)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
