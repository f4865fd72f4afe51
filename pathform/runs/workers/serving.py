"""The main loop of a worker process. It ends as soon as its input closes, so it never outlives its parent."""

import logging
import os
import pickle
import queue
import shutil
import sys
import tempfile
import threading
import time
from contextlib import suppress
from typing import Any

import psutil

from ...problems.kernels.kernel import compile_seconds
from ..outcome import execute, failure

BEAT = 0.5  # seconds between a busy worker's reports


def serve(scratch: str, folders: list[str]) -> None:
    """The worker process's main function. A solver's files go into `scratch`, which does not outlive the worker.

    `folders` are where the parent finds modules, among them those that hold a user's parts.
    """
    sys.path += [folder for folder in folders if folder not in sys.path]
    tempfile.gettempdir()  # settles Python's own temporary folder, where kernels may be cached
    os.environ["TMPDIR"] = os.environ["TMP"] = scratch
    answers, lock, busy = os.fdopen(os.dup(1), "wb"), threading.Lock(), threading.Event()
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    orders = os.fdopen(os.dup(0), "rb")
    with open(os.devnull) as nothing:  # on Windows, a library cannot load while a thread waits on standard input
        os.dup2(nothing.fileno(), 0)
    jobs: queue.Queue[bytes] = queue.Queue()

    def send(kind: str, content: Any) -> None:
        with lock, suppress(OSError):  # a closed pipe, which is EINVAL on Windows
            answers.write(pickle.dumps((kind, content)))
            answers.flush()

    def listen() -> None:
        try:
            while True:
                jobs.put(pickle.load(orders))
        except EOFError:
            _end(scratch)
        except Exception as error:
            print(f"cannot read a job: {error}", file=sys.stderr)
            os._exit(1)

    def beat() -> None:
        while busy.wait():
            time.sleep(BEAT)
            if busy.is_set():
                send("beat", (compile_seconds(), psutil.Process().memory_info().rss))

    class Relay(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            send("log", record.getMessage())

    logging.getLogger("pathform").addHandler(Relay())
    for task in (listen, beat):
        threading.Thread(target=task, daemon=True).start()
    while True:
        try:
            job = pickle.loads(jobs.get())
        except Exception as error:
            send("done", failure(f"a worker process cannot load the job: {type(error).__name__}: {error}"))
            continue
        busy.set()
        outcome = execute(job, lambda: send("loaded", compile_seconds()))
        busy.clear()
        send("done", outcome)


def _end(scratch: str) -> None:
    """The parent is gone. End at once, with any solver that PuLP has started."""
    kill_children(os.getpid())
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(0)


def kill_children(parent: int) -> None:
    with suppress(psutil.Error):
        for child in psutil.Process(parent).children(recursive=True):
            with suppress(psutil.Error):
                child.kill()
