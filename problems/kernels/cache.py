"""Compiled kernels on disk, in place of numba's cache, which watches one source file and trusts what it reads."""

import hashlib
import logging
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba import config

from .fingerprint import fingerprint

_SEAL = hashlib.sha256().digest_size
_log = logging.getLogger("pathform")


class KernelCache:
    """One file for each signature of a kernel: a seal, then the compiled code.

    The seal is a digest of that code and of all that it was compiled from. A file that is stale or damaged fails it
    before any of it is unpickled, so the kernel is compiled again and the file replaced.

    It stands in for numba's own, and so uses its internals. Where those fail, kernels are compiled in every run.
    """

    def __init__(self, dispatcher: Any) -> None:
        self.dispatcher = dispatcher

    @property
    def cache_path(self) -> Path | None:
        """Where the compiled code is kept. None if it can only stay in memory."""
        return _folders(self._source)[1]

    @property
    def _source(self) -> Path:
        return Path(self.dispatcher.py_func.__code__.co_filename).absolute().parent

    def flush(self) -> None:
        """numba calls this to recompile."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _unless_numba_differs():
            return self._load(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with _unless_numba_differs():
            self._save(signature, compiled)

    def _load(self, signature: Any, context: Any) -> Any:
        from numba.core.compiler import CompileResult
        from numba.core.runtime import rtsys

        rtsys.initialize(context)  # all that compiled code needs; the tables for compiling take far longer to load
        name, origin = self._identity(signature)
        for folder in _folders(self._source)[0]:
            with suppress(OSError):
                content = (folder / name).read_bytes()
                if content[:_SEAL] == _seal(origin, content[_SEAL:]):
                    return CompileResult._rebuild(context, *pickle.loads(content[_SEAL:]))
        return None

    def _save(self, signature: Any, compiled: Any) -> None:
        from numba.core import serialize

        folder = self.cache_path
        if folder is None or compiled.library.has_dynamic_globals:  # those are addresses in this process
            return
        name, origin = self._identity(signature)
        code, draft = serialize.dumps(compiled._reduce()), folder / f"{uuid.uuid4().hex}.tmp"
        try:
            folder.mkdir(exist_ok=True)
            draft.write_bytes(_seal(origin, code) + code)
            draft.replace(folder / name)
        except OSError as error:
            _log.warning("Compiled code cannot be kept in %s: %s.", folder, error.strerror)
        finally:
            with suppress(OSError):
                draft.unlink()

    def _identity(self, signature: Any) -> tuple[str, str]:
        """The file's name, which outlasts an upgrade so that old code is replaced, and what its code must come from."""
        function, machine = self.dispatcher.py_func, self.dispatcher.targetctx.codegen().magic_tuple()
        variant = fingerprint(function.__qualname__, str(signature), machine, sys.implementation.cache_tag)
        name = f"{function.__module__.rpartition('.')[2]}.{function.__name__}-{variant[:16]}.nbc"
        versions = (sys.version, numba.__version__, llvmlite.__version__, np.__version__)
        switches = (config.BOUNDSCHECK, repr(config.OPT), config.DEBUGINFO_DEFAULT)
        return name, fingerprint(self.dispatcher, signature, variant, versions, switches)


@contextmanager
def _unless_numba_differs() -> Iterator[None]:
    """Skip a step of caching that this version of numba does not allow."""
    try:
        yield
    except (AttributeError, ImportError, TypeError, ValueError):
        _warn_of_numba()


@cache
def _warn_of_numba() -> None:
    _log.warning("Compiled code cannot be kept with numba %s, so it is compiled in every run.", numba.__version__)


def _seal(origin: str, code: bytes) -> bytes:
    return hashlib.sha256(origin.encode() + code).digest()


@cache
def _folders(source: Path) -> tuple[list[Path], Path | None]:
    """The folders to read, and the one to write. A read-only install may hold code that its installer compiled."""
    readable = []
    for folder in _candidates(source):
        readable.append(folder)
        with suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            probe = folder / f"{uuid.uuid4().hex}.tmp"  # on Windows, `tempfile` tries for ever in a read-only folder
            probe.touch()
            probe.unlink()
            return readable, folder
    return readable, None


def _candidates(source: Path) -> Iterator[Path]:
    own = f"{source.name}-{fingerprint(str(source))[:16]}"  # keeps installs apart in a folder that they share
    if config.CACHE_DIR:
        yield Path(config.CACHE_DIR).absolute() / own
    if source.is_dir():
        yield source / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    if home.is_absolute() and _make_private(home / "pathform"):
        yield home / "pathform" / own
    with suppress(OSError):  # there may be no temporary folder either
        shared = Path(tempfile.gettempdir()) / f"pathform-kernels-{_user()}"
        if _make_private(shared):
            yield shared / own


def _make_private(folder: Path) -> bool:
    """Make a folder, and say whether this user alone can fill it or swap it. What it holds will be run as code."""
    try:
        folder.parent.mkdir(0o700, parents=True, exist_ok=True)
        folder.mkdir(0o700, exist_ok=True)
        own, parent = folder.lstat(), folder.parent.stat()
    except OSError:
        return False
    if os.name != "posix":  # Windows gives each user a temporary folder
        return True
    fixed = parent.st_uid in (0, _user()) and bool(parent.st_mode & stat.S_ISVTX or not parent.st_mode & stat.S_IWOTH)
    return fixed and stat.S_ISDIR(own.st_mode) and own.st_uid == _user() and not own.st_mode & 0o077


def _user() -> int:
    return os.geteuid() if os.name == "posix" else 0
