"""The main loop of a worker process. It ends as soon as its input closes, so it never outlives its parent."""

import logging
import os
import pickle
import queue
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..problems.kernel import compile_seconds
from .job import Job
from .outcome import execute

BEAT = 0.5  # seconds between a busy worker's reports


def serve() -> None:
    """The worker process's main function."""
    answers, lock, busy = os.fdopen(os.dup(1), "wb"), threading.Lock(), threading.Event()
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    jobs: queue.Queue[Job] = queue.Queue()

    def send(kind: str, content: Any) -> None:
        with lock, suppress(BrokenPipeError):
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        except EOFError:
            os._exit(0)
        except Exception as error:
            print(f"cannot read a job: {error}", file=sys.stderr)
            os._exit(1)

    def beat() -> None:
        while busy.wait():
            time.sleep(BEAT)
            if busy.is_set():
                send("beat", (compile_seconds(), _resident_bytes()))

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send("log", record.getMessage())

    logging.getLogger("pathform").addHandler(Relay())
    for task in (listen, beat):
        threading.Thread(target=task, daemon=True).start()
    while True:
        job = jobs.get()
        busy.set()
        outcome = execute(job, lambda: send("loaded", compile_seconds()))
        busy.clear()
        send("done", outcome)


def _resident_bytes() -> int:
    try:
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")
    except OSError:
        return 0
