"""The one runner behind `compare` and `batch`: in this process, in worker processes, or on a Dask cluster."""

import queue
import threading
from collections.abc import Sequence
from contextlib import suppress

from ..problems import InputError
from .jobs.job import Job, cause_of
from .outcome import Finished, Outcome, execute, failure
from .workers.shares import fitted, worker_count
from .workers.worker import Worker


def run_jobs(jobs: Sequence[Job], workers: int | None, scheduler: str | None = None, here: bool = False) -> Finished:
    """Yield each job with its outcome as it finishes. Closing the generator stops the work.

    `workers` is None for as many as the cores allow. With `here`, the jobs run in this process.
    """
    if workers is not None and workers < 1:
        raise InputError(f"--jobs takes a whole number of 1 or more, not {workers}")
    yield from ((job, failure(job.error)) for job in jobs if job.error)
    jobs = [job for job in jobs if not job.error]
    if not jobs:
        return
    if scheduler is not None:
        from .workers.cluster import run_on_cluster

        yield from run_on_cluster(jobs, scheduler)
    elif here:
        for job in jobs:
            outcome = execute(fitted(job, 1), catch_all=False)
            if outcome["stats"].get("interrupted"):
                raise KeyboardInterrupt
            yield job, outcome
    else:
        yield from _in_processes(jobs, worker_count(jobs, workers))


def _in_processes(jobs: Sequence[Job], count: int) -> Finished:
    waiting, taking, stop = iter(jobs), threading.Lock(), threading.Event()
    finished: queue.Queue[tuple[Job, Outcome]] = queue.Queue(2 * count)
    workers = [Worker() for _ in range(count)]

    def feed(worker: Worker) -> None:
        while not stop.is_set():
            with taking:
                job = next(waiting, None)
            if job is None:
                return
            try:
                outcome = worker.run(fitted(job, count))
            except MemoryError as error:
                outcome = failure(cause_of(error))
            except Exception as error:
                outcome = failure(f"the job could not be given to a worker: {error}")
            finished.put((job, outcome))

    try:
        for worker in workers:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in jobs:
            yield _next(finished)
    finally:
        stop.set()
        for worker in workers:
            worker.close()


def _next(finished: "queue.Queue[tuple[Job, Outcome]]") -> tuple[Job, Outcome]:
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=0.5)  # on Windows, Ctrl-C does not end a wait that has no timeout
