"""cspy with the step of its resources as a Python callback, forward only like a user's rule of ours."""

from typing import Any

from cspy import REFCallback

from pathform.problems import Problem

from . import cspy_labeling


class Sums(REFCallback):  # type: ignore[misc]
    def REF_fwd(self, totals: Any, tail: int, head: int, uses: Any, path: Any, cost: float) -> list[float]:  # noqa: N802
        return [total + use for total, use in zip(totals, uses)]


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    return cspy_labeling.solve(problem, seconds, REF_callback=Sums(), direction="forward")
