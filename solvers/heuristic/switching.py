"""Lets a thread that needs the GIL often, and only for microseconds, get it soon."""

import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_INTERVAL = 2e-4  # seconds. Python's own 5 ms are as long as ten steps of PyVRP's search.
_lock = threading.Lock()
_before: list[float] = []


@contextmanager
def quick_switching() -> Iterator[None]:
    """Shorten Python's switch interval. It belongs to the whole process, so the last to leave puts it back."""
    with _lock:
        _before.append(sys.getswitchinterval())
        if _before[-1] > 2 * _INTERVAL:
            sys.setswitchinterval(_INTERVAL)
    try:
        yield
    finally:
        with _lock:
            if (interval := _before.pop()) != sys.getswitchinterval() and not _before:
                sys.setswitchinterval(interval)
