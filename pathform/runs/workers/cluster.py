"""Jobs on a Dask cluster. Each carries its files, so that the workers need no shared file system."""

import logging
import threading
import time
from collections.abc import Sequence
from contextlib import closing, suppress
from typing import Any

from ... import __version__
from ...problems import InputError
from ...problems.formats.text import Parcel, read_bytes
from ..jobs.job import Job, cause_of
from ..outcome import Finished, Outcome, failure
from .shares import fitted
from .worker import Worker

_COUNT, _POLL = 1.0, 0.005  # seconds between counts of the workers, and between looks for a result
_local = threading.local()
_log = logging.getLogger("pathform")


def run_on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask, which the `dask` extra installs") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client, closing(_Census(client, address, len(jobs))) as census:
        waiting, pending = iter(jobs), as_completed(loop=client.loop)
        sent: dict[str, Job] = {}
        while True:
            # A few jobs ahead of the workers keeps them busy without holding every file in the scheduler.
            while len(sent) < 2 * max(1, census.threads) and (job := next(waiting, None)):
                try:
                    packed = job.with_files(lambda path: Parcel(str(path), read_bytes(path)))
                    future = client.submit(_run_there, packed, __version__, pure=False)
                except (InputError, MemoryError) as error:
                    census.jobs -= 1
                    yield job, failure(cause_of(error))
                    continue
                sent[future.key] = job
                pending.add(future)
            if not sent:
                return
            if not pending.has_ready():
                time.sleep(_POLL)
            for future in pending.next_batch(block=False):
                outcome = _outcome(future, address)
                census.jobs -= 1
                yield sent.pop(future.key), outcome


class _Census:
    """Counts the workers' threads, and says when there are none. We wait then: a queue may be about to start some.

    It has a thread of its own, since fetching a result blocks if the worker that held it has just left.
    """

    def __init__(self, client: Any, address: str, jobs: int) -> None:
        self.client, self.address, self.jobs = client, address, jobs
        self.threads = sum(client.nthreads().values())
        if not self.threads:
            self._say_none("has no workers")
        self._closed = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def close(self) -> None:
        self._closed.set()

    def _watch(self) -> None:
        while not self._closed.wait(_COUNT):
            before = self.threads
            with suppress(Exception):  # a lost scheduler is reported through the jobs that it cancels
                self.threads = sum(self.client.nthreads().values())
            if before and not self.threads:
                self._say_none("has lost all its workers")
            elif self.threads and not before:
                _log.warning("A Dask worker has joined; going on with %s.", self._to_do)

    def _say_none(self, state: str) -> None:
        advice = f"Start one with `dask worker {self.address}`, or stop with Ctrl-C."
        _log.warning("The Dask scheduler at %s %s; waiting with %s. %s", self.address, state, self._to_do, advice)

    @property
    def _to_do(self) -> str:
        return f"{self.jobs} job{'s' * (self.jobs != 1)} to do"


def _outcome(future: Any, address: str) -> Outcome:
    if future.status == "cancelled":
        raise ConnectionError(f"lost the Dask scheduler at {address}")
    try:
        return future.result()
    except Exception as error:  # such as KilledWorker, once a job has taken several workers down with it
        return failure(f"the job failed on the cluster: {type(error).__name__}: {error}")


def _run_there(job: Job, version: str) -> Outcome:
    """Each thread of a Dask worker keeps one of our worker processes, which guards it against the job."""
    from distributed import get_worker

    if version != __version__:
        return failure(f"a worker has Pathform {__version__}, and the batch {version}")
    if not hasattr(_local, "worker"):
        _local.worker = Worker()
    return _local.worker.run(fitted(job, get_worker().state.nthreads))
