"""The memory and the cores that there are to use."""

import os
from functools import cache
from pathlib import Path

GIB = 2**30


@cache
def machine_memory() -> float:
    """The bytes of memory that this machine or container has; 8 GiB where that cannot be told."""
    try:
        total = float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, OSError, ValueError):
        total = 8.0 * GIB
    try:
        return min(total, float(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return total


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
