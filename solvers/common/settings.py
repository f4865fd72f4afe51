"""What a user asks of a solve, whatever the method. Reading options needs this without any compiled code."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...problems.checker import Route
from ...problems.kernels.machine import GIB, memory_cap


@dataclass(frozen=True)
class Settings:
    """The options of `pathform.solve` that do not depend on the method."""

    time_limit: float | None = None
    gap: float = 0.0
    threads: int = 1
    seed: int = 0
    memory: float | None = None
    solver: Any = None
    root_only: bool = False
    allow_unserved: bool = False
    accept: Callable[[Route], bool] | None = None
    progress: Callable[[float, float, float], None] | None = None
    start: Sequence[tuple[int, Sequence[int]]] | None = None
    log: Callable[[str], Any] | None = None

    @cached_property
    def bytes(self) -> float:
        return memory_cap(self.memory and self.memory * GIB)
