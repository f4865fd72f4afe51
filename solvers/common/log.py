"""The record of a solve in progress: its statistics, notes and trace, and a log with a line for each event."""

import math
import threading
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ...problems.kernels.machine import GIB
from .clock import Clock
from .settings import Settings

_TRACE_POINTS = 400
_OUT_OF_MEMORY = "the machine ran out of memory; `memory` sets a cap below which methods stop in good order"
_SILENCE = 1.0  # the most seconds without a line
_BOUNDS, _PAUSE = 10, 0.2  # after so many lines on the bound, they come at least so many seconds apart
_COUNTERS = ("tree_nodes", "pricing_rounds", "columns", "labels", "arcs_removed")


class State(NamedTuple):
    """In the stated units."""

    seconds: float
    bound: float
    best: float
    gap: float


class Journal(ABC):
    """What a run tells of itself. Its clock keeps the log and the user's `progress` up to date."""

    def __init__(self, settings: Settings) -> None:
        watched = settings.progress is not None or settings.log is not None
        self.settings, self.clock = settings, Clock(settings.time_limit, self._tick if watched else None)
        self.log: Log | None = None
        self.stats: dict[str, Any] = {}
        self.notes: list[str] = []
        self.aids: list[str] = []
        self.trace: list[tuple[float, float, float]] = []
        self._reported = -1.0

    @abstractmethod
    def state(self) -> State: ...

    def open_log(self) -> None:
        """Only the run that a user asked for has a log. One on the side has other bounds."""
        if self.settings.log is not None:
            self.log = Log(self.settings.log, self.state, self.stats)

    def announce(self, method: str) -> None:
        """Record that `auto` runs a method."""
        ran = self.stats.setdefault("ran", [])
        if method not in ran:
            ran.append(method)
            if self.log:
                self.log.line("method", method)

    def count(self, name: str, amount: float = 1) -> None:
        self.stats[name] = self.stats.get(name, 0) + amount

    @property
    def cuts(self) -> Counter[str]:
        """The number of cuts found, by family."""
        return self.stats.setdefault("cuts", Counter())

    def note(self, note: str) -> None:
        self.notes += [note] * (note not in self.notes)

    def note_memory_cap(self, who: str) -> None:
        self.note_out_of_memory(f"{who} reached its memory cap of {self.settings.bytes / GIB:.3g} GiB")

    def note_out_of_memory(self, note: str = _OUT_OF_MEMORY) -> None:
        self.note(note)
        self.stats["out_of_memory"] = True

    def _record(self) -> None:
        if len(self.trace) >= _TRACE_POINTS:
            del self.trace[1:-1:2]
        self.trace.append(self.state()[:3])

    def _tick(self) -> None:
        if self.log:
            self.log.tick()
        if self.settings.progress is not None and (now := self.state()).seconds >= self._reported + 0.1:
            self._reported = now.seconds
            self.settings.progress(*now[:3])


class Log:
    """Methods call it only `if run.log`, so that a solve without one pays nothing. Any thread may write."""

    def __init__(self, write: Callable[[str], Any], state: Callable[[], State], stats: Mapping[str, Any]) -> None:
        self._write, self._state, self._stats = write, state, stats
        self._lock = threading.Lock()
        self._last, self._bounds, self._nodes, self._has_model = 0.0, 0, 0, False
        write(f"{'seconds':>8}  {'event':<10} {'bound':>13} {'best':>13} {'gap':>8}")

    def line(self, event: str, detail: str = "") -> None:
        now = self._state()
        values = ((now.bound, ".9g"), (now.best, ".9g"), (now.gap, ".2%"))
        bound, best, gap = (format(value + 0.0, style) if math.isfinite(value) else "-" for value, style in values)
        with self._lock:
            self._last = now.seconds
            self._write(f"{now.seconds:8.2f}  {event:<10} {bound:>13} {best:>13} {gap:>8}  {detail}".rstrip())

    def model(self, name: str) -> None:
        """From here on, the lines of rounds and of the tree show the bound."""
        self._has_model, self._nodes = True, 0
        sizes = ", ".join(f"{self._stats[key]:,} {key}" for key in ("variables", "rows", "nonzeros"))
        self.line("model", f"{name}: {sizes}")

    def bound(self) -> None:
        if not self._has_model and (self._bounds < _BOUNDS or self._is_silent(_PAUSE)):
            self._bounds += 1
            self.line("bound", self.counters())

    def tree(self, nodes: int, left: int | None = None) -> None:
        """A line whenever the nodes have doubled, and before the log would fall silent."""
        if nodes > 0 and (nodes >= 2 * self._nodes or self._is_silent(_SILENCE / 2)):
            self._nodes = nodes
            self.line("tree", f"nodes {nodes:,}" + ("" if left is None else f", open {left:,}"))

    def tick(self) -> None:
        if self._is_silent(_SILENCE):
            self.line("working", self.counters())

    def counters(self) -> str:
        """The work done so far, as far as the method counts it."""
        return listed({key.replace("_", " "): self._stats.get(key, 0) for key in _COUNTERS})

    def _is_silent(self, seconds: float) -> bool:
        return self._state().seconds >= self._last + seconds


def listed(counts: Mapping[str, float]) -> str:
    return ", ".join(f"{name} {count:,.0f}" for name, count in counts.items() if count)
