"""Pathform on a tour, with the example's rule for minimum latency."""

from typing import Any

from pathform.problems import Problem

from ..own_rules import EXAMPLES, row_of


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    return row_of(EXAMPLES["latency"](problem), seconds)
