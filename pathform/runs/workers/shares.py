"""How jobs share a machine's cores and memory."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from ...problems.kernels.machine import GIB, machine_cores, machine_memory
from ..jobs.job import Job


def fitted(job: Job, workers: int) -> Job:
    """The job with its share of this machine: one thread unless it asks for more, and a part of the memory."""
    solving = {"memory": 0.6 * machine_memory() / GIB / workers, **job.solving}
    return replace(job, solving=solving | {"threads": min(solving.get("threads", 1), machine_cores())})


def worker_count(jobs: Sequence[Job], wanted: int | None) -> int:
    cores, threads = machine_cores(), max(job.solving.get("threads", 1) for job in jobs)
    most = max(1, cores // threads)
    if wanted is not None and wanted > most:
        message = "Running %d jobs at a time, not %d: there are %d cores, and a job takes %d."
        logging.getLogger("pathform").warning(message, most, wanted, cores, min(threads, cores))
    return min(wanted or most, most, len(jobs))
