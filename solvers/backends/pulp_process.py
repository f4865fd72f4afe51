"""Runs a PuLP solver so that no program and no file of its outlives the call."""

import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import psutil
import pulp

from ..common.clock import Clock

_POLL, _TRIES = 0.02, 100  # seconds between looks at a call that was told to end, and how many there are


def call_solver(solver: Any, name: str, solve: Callable[[], Any], clock: Clock) -> Any:
    """Call `solve`, which runs our own copy of a solver on the problem `name`. Raises Stopped if it is cut short."""
    if not isinstance(solver, pulp.LpSolver_CMD):
        return clock.watch(solve, abandon=True)[0]
    returned = threading.Event()

    def task() -> Any:
        try:
            return solve()
        finally:
            returned.set()

    others = set(psutil.Process().children())
    with tempfile.TemporaryDirectory(prefix="pathform-", dir=solver.tmpDir or None, ignore_cleanup_errors=True) as own:
        solver.tmpDir, program = own, os.fspath(solver.path)
        files = f"{name}-pulp." if solver.keepFiles else own
        try:
            return clock.watch(task, abandon=True)[0]
        finally:
            solver.path = os.devnull  # PuLP may still be writing the model, and must then find nothing to start
            for _ in range(_TRIES):
                if returned.is_set():
                    break
                for child in set(psutil.Process().children()) - others:
                    _end_if_ours(child, files, program, name)
                returned.wait(_POLL)


def _end_if_ours(child: Any, files: str, program: str, name: str) -> None:
    """PuLP keeps its handle to itself. A solver is known by our files, or runs bare and reads its standard input."""
    with suppress(psutil.Error):
        words = child.cmdline()
        if any(files in word for word in words) or words[-1:] == [program] or words[-2:] == [program, name]:
            for member in [child, *child.children(recursive=True)]:
                with suppress(psutil.Error):
                    member.kill()
