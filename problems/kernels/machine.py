"""The memory and the cores that there are to use."""

import math
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from ..errors import Unsupported

GIB = 2**30
_SHARE = 0.75  # of the memory, for a model or for labels
_GROUPS, _MOUNT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")


class TooLarge(Unsupported):
    """A model would not fit in memory."""


def memory_cap(wanted: float | None = None) -> float:
    """The bytes that a model or labels may take: those `wanted`, but never so many that the system ends the process."""
    return min(wanted or _SHARE * machine_memory(), _SHARE * min(container_memory(), process_room()))


def machine_memory() -> float:
    """The bytes of memory that this machine or container has, which all of its processes share."""
    try:
        total = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")  # which is quicker than importing psutil
    except (AttributeError, OSError, ValueError):
        import psutil

        total = psutil.virtual_memory().total
    return min(float(total), container_memory())


@cache
def container_memory() -> float:
    """The least limit of this process's control group and of those above it, or inf."""
    limits = [math.inf]
    for path in _limit_files():
        with suppress(OSError, ValueError):  # "max" is no limit
            limits.append(float(path.read_text()))
    return min(limits)


def _limit_files() -> Iterator[Path]:
    """For cgroup v2 and v1. A container may see its own group as the root, whatever name it is listed under."""
    own = {}
    with suppress(OSError, ValueError):
        lines = (line.split(":", 2) for line in _GROUPS.read_text().splitlines())
        own = {controller: group for _, controllers, group in lines for controller in controllers.split(",")}
    for controller, name in (("", "memory.max"), ("memory", "memory.limit_in_bytes")):
        group = PurePosixPath(own.get(controller, "").lstrip("/"))
        yield from (_MOUNT / controller / folder / name for folder in (group, *group.parents))


def process_room() -> float:
    """The bytes that this process may still take under its own `ulimit -v` and `ulimit -d`, or inf."""
    if sys.platform == "win32":
        return math.inf
    import resource

    room = math.inf
    for kind, counted in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            import psutil

            used = psutil.Process().memory_info()
            room = min(room, max(1.0, limit - getattr(used, counted, used.rss)))
    return room


def machine_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
