"""The parent's handle on a worker process, in which a crash or an overrun costs one job only.

Jobs and answers cross the worker's standard input and output as pickles. A job is pickled by cloudpickle, which takes
along the classes and functions of a script, a notebook or a function.
"""

import logging
import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import IO, Any

import cloudpickle

from ...problems.kernels.machine import GIB
from ..jobs.job import Job
from ..outcome import Outcome, failure
from .serving import BEAT, kill_children, serve

_GRACE = 10.0  # seconds past 1.2 times the time limit before a job is killed
_BASE_MEMORY = 0.6 * GIB  # that the libraries take before any job


class Worker:
    """Runs jobs one after another. Its process starts on first use, and again after each loss."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._messages: queue.Queue[tuple[str, Any]] = queue.Queue()
        self._closed = False
        self._scratch = ""

    def run(self, job: Job) -> Outcome:
        process = self._process if self._process and self._process.poll() is None else self._start()
        assert process.stdin is not None
        began = time.monotonic()
        with suppress(OSError):  # a closed pipe, which is EINVAL on Windows
            process.stdin.write(pickle.dumps(cloudpickle.dumps(job)))
            process.stdin.flush()
        limit, memory = job.solving.get("time_limit"), job.solving.get("memory")
        deadline, compiling = math.inf, 0.0
        while True:
            try:
                kind, content = self._messages.get(timeout=BEAT)
            except queue.Empty:
                kind = "silence"
            if kind == "done":
                return content
            cause = ""
            if kind == "loaded" and limit is not None:
                deadline = time.monotonic() + 1.2 * limit + _GRACE - content
                compiling = content
            elif kind == "log":
                logging.getLogger("pathform").warning(content)
            elif kind == "beat":
                compiling = content[0]
                if memory and content[1] > 1.5 * memory * GIB + _BASE_MEMORY:
                    cause = f"the job ran out of memory: it took {content[1] / GIB:.1f} GiB"
            elif kind == "gone":
                cause = _cause_of_death(process.wait())
            if time.monotonic() > deadline + compiling:
                cause = f"the job overran its time limit of {limit:g} s and was stopped"
            if cause:
                self._kill()
                return failure(cause, time.monotonic() - began)

    def close(self) -> None:
        self._closed = True
        self._kill()

    def _kill(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            with suppress(OSError):  # the whole group, as PuLP may have started a solver
                if hasattr(os, "killpg"):
                    os.killpg(process.pid, signal.SIGKILL)
                elif process.poll() is None:
                    kill_children(process.pid)
                    process.kill()
            process.wait()
            with suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]
            shutil.rmtree(self._scratch, ignore_errors=True)

    def _start(self) -> "subprocess.Popen[bytes]":
        self._kill()
        threads = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
        self._scratch = tempfile.mkdtemp(prefix="pathform-worker-")
        call = f"serve({self._scratch!r}, {[str(folder) for folder in sys.path]!r})"
        self._process = process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {serve.__module__} import serve; {call}"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | threads,
            start_new_session=True,  # so that Ctrl-C reaches the parent alone
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),  # the same on Windows
        )
        self._messages = queue.Queue()
        threading.Thread(target=_forward, args=(process.stdout, self._messages), daemon=True).start()
        if self._closed:
            process.kill()
        return process


def _forward(stream: IO[bytes], messages: "queue.Queue[tuple[str, Any]]") -> None:
    with stream, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(stream))
    messages.put(("gone", None))


def _cause_of_death(code: int) -> str:
    if code == -9:
        return "the job's process was killed, perhaps for want of memory"
    return f"the job's process crashed ({signal.Signals(-code).name if code < 0 else f'exit code {code}'})"
