"""Runs a heuristic beside an exact method: on a thread of its own, or in turns with it."""

import math
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from ...problems.assignment import Walk
from ..common.clock import Stopped
from ..common.run import Run
from .portfolio import Portfolio
from .searcher import Searcher

_DELAY = 0.05  # seconds of a run in which it does nothing
_SHORTEST_TURN, _LONGEST_TURN, _MOST_OWED = 0.005, 0.1, 2.0  # seconds
_INSISTING = 0.8  # its share of one thread
_MOST_FALL = 6.0  # by which stagnation divides its share, and times a round for which it rests
_LEAST_REST, _NAP = 0.5, 0.05  # seconds
_LARGE = 300  # transit nodes from which it never rests
_PATIENCE = 0.02  # seconds to wait for a long step at the end
_EXCHANGE = 0.05  # the most of its time that goes into checking solutions
_MOST_ROUTES = 400
_INTERVAL = 2e-4  # seconds. Python's own 5 ms are as long as ten steps of PyVRP's search.
_lock = threading.Lock()
_before: list[float] = []


@contextmanager
def _quick_switching() -> Iterator[None]:
    """Let a thread get the GIL soon. The interval belongs to the whole process, so the last to leave puts it back."""
    with _lock:
        _before.append(sys.getswitchinterval())
        if _before[-1] > 2 * _INTERVAL:
            sys.setswitchinterval(_INTERVAL)
    try:
        yield
    finally:
        with _lock:
            if (interval := _before.pop()) != sys.getswitchinterval() and not _before:
                sys.setswitchinterval(interval)


class Background:
    """Searches for solutions for as long as its `with` lasts. The thread that enters it is called the main one.

    The search is the `portfolio`'s choice, unless a `searcher` is given.

    `admit` gets each new best solution, or only the latest of those that come faster than they can be checked. It is
    `run.offer` by default, and is called on any thread; if `deferred`, then only from `deliver`. What it raises
    reaches the main thread. The search's own failures become notes of the run.

    With two threads or more it has one to itself, and rests between rounds once it has stagnated. With one, it takes
    its turns inside the main thread's `run.clock.poll()`, for `share` of the time, or down to a sixth of that as it
    stagnates. `busy` says whether it is using a core now.
    """

    def __init__(
        self,
        run: Run,
        admit: Callable[[list[Walk]], Any] | None = None,
        deferred: bool = False,
        searcher: Searcher | None = None,
    ) -> None:
        self.share, self.busy = 0.3, False
        self._run, self._clock, self._admit, self._deferred = run, run.clock, admit or run.offer, deferred
        self._limit = math.inf if run.settings.time_limit is None else run.settings.time_limit
        self.portfolio = Portfolio(run, self._left, searcher)
        self._large = np.count_nonzero(~run.problem.is_depot) >= _LARGE and run.problem.fleet
        self._insisting = self._closed = False
        self._thread: threading.Thread | None = None
        self._wake, self._exchanging = threading.Event(), threading.Lock()
        self._undelivered: list[list[Walk]] = []
        self._errors: list[BaseException] = []
        self._owed = self._next_exchange = 0.0

    def __enter__(self) -> "Background":
        self._main, self._since = threading.get_ident(), max(_DELAY, self._clock.elapsed())
        if self._run.settings.threads >= 2:
            # Not a daemon: Python must not shut down around a thread that is inside PyVRP.
            thread = threading.Thread(target=self._work, name="pathform-heuristic")
            with suppress(RuntimeError):  # with no thread to be had, it takes turns
                thread.start()
                self._thread = thread
        self._outer, self._clock.turn = self._clock.turn, self._turn
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: Any) -> None:
        """A step that cannot be cut short, such as the first descent on a large fleet, is left to end unheard."""
        self._closed, self._clock.turn = True, self._outer
        self._wake.set()
        if self._thread is not None:
            self._thread.join(None if self.portfolio.ready and not self._large else _PATIENCE)
        with self._exchanging:
            self.busy = False
            if kind is None or issubclass(kind, Stopped):
                self._raise_errors()
                self._pass_on(self.portfolio.news(catch_up=False))

    def insist(self) -> None:
        """Work without rest from now on, and for most of the time if there is one thread."""
        self._insisting, self.share = True, _INSISTING
        self._wake.set()

    def deliver(self) -> None:
        """If `deferred`, give `admit` the latest solution that it has not had. This still works after the `with`."""
        if self._undelivered:
            self._admit(self._undelivered.pop())

    def routes(self) -> list[Walk]:
        """The distinct routes of the good solutions met since the last call, each for the first vehicle of its lane.

        They are feasible, but may use arcs that `run.lanes` has lost.
        """
        searcher, routes = self.portfolio.searcher, dict[tuple[int, tuple[int, ...]], None]()
        first = {driver: lane.drivers[0] for lane in self._run.lanes for driver in lane.drivers}
        for walks in searcher.good() if searcher else ():
            routes.update(dict.fromkeys((first[driver], tuple(arcs)) for driver, arcs in walks))
            if len(routes) >= _MOST_ROUTES:
                break
        return [(driver, list(arcs)) for driver, arcs in list(routes)[:_MOST_ROUTES]]

    def _left(self) -> float:
        return self._limit - self._clock.elapsed()

    @property
    def _ended(self) -> bool:
        return self._closed or self._clock.interrupted or self.portfolio.over or bool(self._errors)

    def _turn(self) -> None:
        """The clock calls this at each poll."""
        if threading.get_ident() != self._main:
            return
        self._raise_errors()
        clock = self._clock
        if self._thread is not None or self.busy or self._ended or (now := clock.elapsed()) <= self._since:
            return
        fall = 1.0 if self._insisting else min(max(1.0, 2 * self.portfolio.staleness), _MOST_FALL)
        share = min(max(self.share, 0.0), 0.99) / fall
        self._owed, self._since = min(self._owed + (now - self._since) * share / (1 - share), _MOST_OWED), now
        if self._owed < _SHORTEST_TURN or not share:
            return
        end, self.busy = min(now + min(self._owed, _LONGEST_TURN), clock.limit), True
        try:
            while clock.elapsed() < end and not self._ended:
                self._step()
        finally:
            self.busy, self._since = False, clock.elapsed()
            self._owed -= self._since - now

    def _work(self) -> None:
        try:
            while not self._ended and (early := _DELAY - self._clock.elapsed()) > 0:
                self._nap(early)
            if not self._ended:
                with _quick_switching():
                    self._work_and_rest()
        except BaseException as error:
            self._errors.append(error)
        finally:
            self.busy = False

    def _work_and_rest(self) -> None:
        clock, portfolio, began = self._clock, self.portfolio, self._clock.elapsed()
        while not self._ended:
            self.busy = self._left() > 0
            if not self.busy:  # a pause of the clock may yet give time back
                self._nap(_NAP)
            elif self._step():
                if portfolio.staleness >= 1 and not self._large:
                    self._rest((clock.elapsed() - began) * min(2 * portfolio.staleness, _MOST_FALL))
                began = clock.elapsed()

    def _rest(self, seconds: float) -> None:
        """A better solution from the exact method ends the rest."""
        end = self._clock.elapsed() + max(seconds, _LEAST_REST)
        self._exchange()
        while self._clock.elapsed() < end and self.portfolio.staleness >= 1 and not (self._insisting or self._ended):
            self.busy = False
            self._nap(_NAP)
            self._exchange()

    def _nap(self, seconds: float) -> None:
        if self._wake.wait(seconds):
            self._wake.clear()

    def _step(self) -> bool:
        with np.errstate(all="ignore"):
            ended = self.portfolio.step()
        if ended or self._clock.elapsed() >= self._next_exchange:  # another search may take the next step
            self._exchange()
        return ended

    def _exchange(self) -> None:
        with self._exchanging:
            if not self._closed:
                before = self._clock.elapsed()
                self._pass_on(self.portfolio.news(catch_up=True))
                self._next_exchange = before + min((self._clock.elapsed() - before) / _EXCHANGE, 1.0)

    def _pass_on(self, walks: list[Walk] | None) -> None:
        if walks is not None and self._deferred:
            self._undelivered[:] = [walks]
        elif walks is not None:
            with suppress(Stopped):  # the main thread has its own eye on the clock
                self._admit(walks)

    def _raise_errors(self) -> None:
        if self._errors:
            self._closed = True
            raise self._errors.pop()
