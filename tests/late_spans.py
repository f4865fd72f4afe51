"""Seeded days on which a route must start late to keep its span, and so meets a closure or pays for lateness.

`python tests/late_spans.py FIRST COUNT [METHOD…]` solves that many and prints the counts.
"""

import sys
from collections import Counter
from functools import cache

import magnitudes
import numpy as np

from pathform.problems import Limit, Penalty, Problem, Resource, Vehicle


@cache
def case(seed):
    """The depot has closures and a due time too. Some spans are off the step of the times."""
    random = np.random.default_rng([seed, 26])
    size, fleet, kind = int(random.integers(5, 7)), seed % 3 > 0, random.choice(["windows", "lateness", "both", "both"])
    unit, origin = [(1, 0), (1, 0), (0.1, 0), (60, 1_700_000_000)][random.integers(4)]
    tail, head = np.nonzero(~np.eye(size, dtype=bool))

    def draw(low, high, count=size):
        return random.integers(low, high + 1, count)

    def at(times):
        return np.round(origin + unit * np.asarray(times, float), 3)

    opens, windows = np.where(random.random(size) < 0.5, draw(5, 35), 0), {}
    closes = np.where(random.random(size) < 0.3, opens + draw(2, 20), 60)
    opens[0], closes[0] = 0, 70
    for node in np.flatnonzero(random.random(size) < 0.6 * (kind != "lateness")).tolist():
        edges = [0, *np.sort(random.choice(np.arange(1, 45), 2 * random.integers(1, 3), replace=False)), 70]
        windows[node] = at(edges).reshape(-1, 2).tolist()
    late = {"due": np.where(random.random(size) < 0.8, at(draw(0, 35)), np.inf), "late_cost": draw(0, 3) / unit}
    if unit == 60:
        late["late_cost"] = draw(0, 3) / 50
    uses = np.round(unit * draw(1, 6, len(tail)), 3), np.round(unit * draw(0, 2), 3)
    time = Resource("time", *uses, at(opens), at(closes), windows=windows, **({} if kind == "windows" else late))
    vehicles = [
        Vehicle(
            name,
            0,
            0 if seed % 5 else size - 1,
            fixed_cost=10 * fleet,
            count=1 + fleet,
            shift={"time": Limit(*at([random.integers(8), random.integers(45, 80)]).tolist())},
            span={"time": round(unit * (random.integers(10, 28) + 0.5 * (random.random() < 0.3)), 3)},
        )
        for name in "ab"[: 1 + (fleet and seed % 2)]
    ]
    return Problem(
        names=tuple(f"n{node}" for node in range(size)),
        tail=tail,
        head=head,
        cost=draw(1, 12, len(tail)),
        node_cost=-draw(10, 50) * (np.arange(size) > 0),
        required=random.random(size) < 0.3,
        resources=(time,),
        vehicles=tuple(vehicles),
        fleet=fleet,
        penalty=Penalty.of(f"time:steps:{at(30):.1f}=5,{at(40):.1f}=12") if random.random() < 0.15 else None,
        name=f"late-span-{seed}",
    )


if __name__ == "__main__":
    counts, (first, count) = Counter(), map(int, sys.argv[1:3])
    for seed in range(first, first + count):
        for method in sys.argv[3:] or ["auto", "arc-flow", "set-partitioning", "labeling"]:
            result = magnitudes.solve(case(seed), method, seed)
            counts[method, found := magnitudes.verdict(result), result.status] += 1
            if found not in ("right", "unsupported"):
                print(seed, method, found, result.message, sep="; ", flush=True)
    print(dict(counts))
