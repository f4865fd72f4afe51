"""Jobs on a Dask cluster. Each carries its files, so that the workers need no shared file system."""

import threading
from collections.abc import Sequence
from typing import Any

from .. import __version__
from ..problems import InputError
from .job import Job
from .outcome import Outcome, failure
from .runner import Finished, fitted
from .worker import Worker

_local = threading.local()


def run_on_cluster(jobs: Sequence[Job], address: str) -> Finished:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise InputError("--scheduler needs Dask, which the `dask` extra installs") from None
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        waiting, pending = iter(jobs), as_completed(loop=client.loop)
        sent: dict[str, Job] = {}
        while True:
            # A few jobs ahead of the workers keeps them busy without holding every file in the scheduler.
            room = 2 * max(1, sum(client.nthreads().values()))
            while len(sent) < room and (job := next(waiting, None)):
                try:
                    future = client.submit(_run_there, job.packed(), __version__, pure=False)
                except InputError as error:
                    yield job, failure(str(error))
                    continue
                sent[future.key] = job
                pending.add(future)
            if not sent:
                return
            for future in pending.next_batch():
                yield sent.pop(future.key), _outcome(future, address)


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
