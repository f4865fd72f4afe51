"""Ordinary input that is easily misread: each command gives what its author meant, or says why it does not."""

import math
import shlex

import pytest
from conftest import CASES, rows_of

UNSAID = CASES / "unsaid"
ROWS = rows_of(UNSAID / "cases.csv")
WITHOUT_A_RULE = {
    "release-times": "'release_time' has no effect",
    "client-groups": "'group' has no effect",
    "depot-pickup": "a pair takes two transit nodes|'load' has no effect",
    "lunch-break": "'break_start', 'break_end' have no effect",
    "several-trips": "'max_trips' has no effect",
    "hour-and-km": "'cost_per_hour' has no effect",
}
"""What the cases that need a further rule must say instead."""


@pytest.mark.parametrize("row", ROWS, ids=[row["folder"] for row in ROWS])
def test_a_command_gives_what_was_meant_or_says_so(row, cli, monkeypatch):
    monkeypatch.chdir(UNSAID / row["folder"])
    done = cli("solve", *shlex.split(row["arguments"]), "--threads", 1)
    fields = dict(line.split(maxsplit=1) for line in done.out.splitlines() if len(line.split()) > 1)
    if row["expected"] in ("", "infeasible"):
        is_right = fields.get("status", "").split()[:1] == [row["expected"]]
    else:
        is_right = fields.get("status") == "optimal"
        is_right = is_right and math.isclose(float(fields["objective"]), float(row["expected"]), abs_tol=1e-6)
    said = done.err + fields.get("status", "")
    excuses = WITHOUT_A_RULE.get(row["folder"], "") if row["needs_new_rule"] else row["or_says"]
    assert is_right or any(text and text in said for text in excuses.split("|")), done
    assert done.code in (0, 2) and not (row["never_says"] and row["never_says"] in said)
