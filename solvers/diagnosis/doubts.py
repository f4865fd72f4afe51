"""While a search has no plan, looks for a proof that there is none. A problem that soon has a plan pays nothing."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from ...problems.rules.pairs import with_partners
from ..common.clock import Stopped
from ..common.run import Run
from .cores import MOST_NODES, Trial, core_reason, find_core, suspects
from .reasons import overloaded, why_infeasible

_SOON, _ARCS_A_SECOND = 0.2, 200_000  # seconds before the first look, and what puts the second off by one
_THOROUGH = 1.0  # seconds from the second look to the third
_LATE, _CORE = 3.0, 5.0  # seconds before the search gives way to that for a core, and the most that this takes


class Doubts:
    """Without a `trial`, no small set of nodes is sought."""

    def __init__(self, run: Run, trial: Trial | None) -> None:
        self.run, self.trial, self.problem = run, trial, run.stated
        self._reason, self._suspects = "", list[list[int]]()
        self._gave_up = self._is_overloaded = False
        second = _SOON + self.problem.num_arcs / _ARCS_A_SECOND
        self._looks: list[tuple[float, Callable[[], bool]]] = [
            (_SOON, self._overloaded),
            (second, partial(self._explained, False)),
            (second + _THOROUGH, partial(self._explained, True)),
        ]
        if trial is not None and not run.settings.allow_unserved:
            self._looks.append((second + _LATE, self._suspected))

    def beside(self, work: Callable[[Run], None], run: Run) -> None:
        """Do a method's work on the run. If it gives way in vain, it begins again."""
        if run is not self.run:
            return work(run)
        clock = run.clock
        clock.doubt = self._look
        try:
            work(run)
        except Stopped:
            if not self._gave_up:
                raise
        finally:
            clock.doubt = None
        if not self._gave_up:
            return None
        clock.gave_up = self._gave_up = False
        if self._suspects and self.trial is not None and run.verdict is None and not run.proven:
            core = find_core(self.problem, self._suspects, self.trial, clock, min(_CORE, clock.remaining / 2))
            self._reason = core_reason(self.problem, core) if core else ""
        if run.verdict is None and (self._reason or self._is_overloaded):
            run.raise_bound(math.inf)
        elif not run.proven:
            run.check()
            work(run)
        return None

    def reason(self) -> str:
        """For a problem that is proven infeasible; "" if none is found."""
        if reason := self._reason or why_infeasible(self.problem):
            return reason
        needed = np.flatnonzero(with_partners(self.problem, self.problem.required)).tolist()
        if self.trial is None or len(needed) < 2:
            return ""
        whole = [needed] * (len(needed) <= MOST_NODES)
        sets = [*(suspects(self.problem) if len(needed) > MOST_NODES // 3 else ()), *whole]
        core = find_core(self.problem, sets, self.trial, self.run.clock, _CORE)
        return core_reason(self.problem, core) if 0 < len(core) < len(needed) else ""

    def _look(self) -> bool:
        if self.run.verdict is None and self._looks and self.run.clock.elapsed() > self._looks[0][0]:
            with suppress(MemoryError):
                self._gave_up = self._gave_up or self._looks.pop(0)[1]()
        return self._gave_up

    def _overloaded(self) -> bool:
        self._is_overloaded = bool(overloaded(self.problem))
        return self._is_overloaded

    def _explained(self, thorough: bool) -> bool:
        self._reason = why_infeasible(self.problem, thorough)
        return bool(self._reason)

    def _suspected(self) -> bool:
        self._suspects = suspects(self.problem) if self.run.clock.remaining > _LATE / 2 else []
        return bool(self._suspects)
