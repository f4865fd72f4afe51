"""Compiles kernels before they are needed: all of them, or on a second core those that a method will come to next."""

import atexit
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import suppress
from functools import partial

from ..problems.kernels import kernel
from ..problems.kernels.machine import machine_cores

STAGES = (
    "rules in labels",
    "routes",
    "rules in models",
    "annealing",
    "detours",
    "tours",
    "cuts",
    "long routes",
    "large graphs",
    "joins",
)
"""Each is a group of kernels, which `samples.py` compiles by solving small problems. The longest come first."""
_helpers: dict[str, "subprocess.Popen[bytes]"] = {}


def _command(stage: str) -> list[str]:
    return [sys.executable, "-P", "-m", f"{__package__}.samples", stage]


def warm_up(jobs: int | None = None) -> Iterator[str]:
    """Compile all stages, in so many processes at a time, and yield each as it ends. Raises OSError if one fails."""
    run: Callable[..., subprocess.CompletedProcess[str]] = partial(
        subprocess.run, capture_output=True, text=True, errors="replace"
    )
    with ThreadPoolExecutor(jobs or machine_cores()) as pool:
        stages = {pool.submit(run, _command(stage)): stage for stage in STAGES}
        try:
            for future in as_completed(stages):
                if (done := future.result()).returncode:
                    cause = (done.stderr.strip().splitlines() or [f"exit code {done.returncode}"])[-1]
                    raise OSError(f"cannot compile the kernels for {stages[future]}: {cause}")
                yield stages[future]
        finally:
            pool.shutdown(cancel_futures=True)


def expect(stage: str) -> None:
    """If this process comes to compile a kernel of its own, another starts on this stage. It ends with this one."""
    kernel.before_compiling[:] = [partial(_start, stage)]


def _start(stage: str) -> None:
    busy = any(helper.poll() is None for helper in _helpers.values())
    if stage in _helpers or busy or machine_cores() < 2 or getattr(sys, "frozen", False) or not sys.executable:
        return
    if os.environ.get("PATHFORM_COMPILE_ALONE"):
        return
    with suppress(OSError):
        quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
        _helpers[stage] = helper = subprocess.Popen(_command(stage), **quiet)  # type: ignore[call-overload]
        atexit.register(lambda: (helper.kill(), helper.wait()))
