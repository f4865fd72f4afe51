"""Pathform, with the time or else the first resource written as a user's rule. Like cspy, it leaves a penalty out."""

from dataclasses import replace
from typing import Any

from pathform.problems import Problem

from ..own_rules import as_own_rule, row_of


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    name = next((item for item in problem.resources if item.has_windows), problem.resources[0]).name
    return row_of(as_own_rule(replace(problem, penalty=None), name), seconds)
