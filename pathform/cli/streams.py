"""Standard output and error that a reader may close early, as `head` does, without ending the command."""

import errno
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import IO, Any


class _Outlet:
    """A stream that drops its text once it cannot be written. `failure` says why, unless its reader has only left."""

    def __init__(self, stream: IO[str]) -> None:
        self._stream = stream
        self.failure = ""

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._unless_closed():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._unless_closed():
            self._stream.flush()

    @contextmanager
    def _unless_closed(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            if not (isinstance(error, BrokenPipeError) or (sys.platform == "win32" and error.errno == errno.EINVAL)):
                self.failure = self.failure or (error.strerror or str(error)).lower()
            with suppress(OSError), open(os.devnull, "w") as nowhere:  # so that Python's last flush succeeds too
                os.dup2(nowhere.fileno(), self._stream.fileno())


@contextmanager
def surviving_closed_pipes() -> Iterator[_Outlet]:
    """Yields standard output."""
    outlets: list[Any] = [_Outlet(sys.stdout), _Outlet(sys.stderr)]
    with redirect_stdout(outlets[0]), redirect_stderr(outlets[1]):
        try:
            yield outlets[0]
        finally:
            for outlet in outlets:
                outlet.flush()
