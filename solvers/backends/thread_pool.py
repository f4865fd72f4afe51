"""HiGHS keeps one pool of workers for each thread of ours, and refuses a solver that asks for another size."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_state = threading.local()


def take() -> None:
    """Note that HiGHS runs on this thread."""
    _state.taken = True


def reset() -> None:
    import highspy

    highspy.Highs.resetGlobalScheduler(True)


@contextmanager
def released() -> Iterator[None]:
    """Leave no pool of ours behind, so that the user's own `Highs` objects can ask for any number of threads."""
    try:
        yield
    finally:
        if getattr(_state, "taken", False):
            _state.taken = False
            reset()
