"""The electric fleet of Schneider, Stenger and Goeke. Any route may call at a station, any number of times.

python examples/rules/electric.py c101C10.txt 3
"""

# mypy: allow-untyped-defs

import math
import re
import sys
from pathlib import Path

import numpy as np

import pathform as pf
from pathform.problems import Resource, Vehicle


class Charging(pf.Rule):
    """A station fills the battery, which takes `pace` for each unit. That delays all later stops."""

    state = {"clock": "less", "charge": "more"}

    def __init__(self, time, energy, station, full, pace):
        self.travel, self.service, self.opens, self.closes = time.arc_use, time.node_use, time.earliest, time.latest
        self.energy, self.station, self.full, self.pace = energy, station, full, pace

    def start(self, state, node, vehicle):
        state.charge = self.full

    def step(self, state, arc, tail, head):
        state.charge -= self.energy[arc]
        state.clock = max(state.clock + self.travel[arc], self.opens[head])
        if state.charge < 0 or state.clock > self.closes[head]:
            return math.inf
        state.clock += self.service[head]
        if self.station[head]:
            state.clock += self.pace * (self.full - state.charge)
            state.charge = self.full
        return 0.0


def read_electric(path, fleet):
    """The problem of a file, for at most `fleet` vehicles. Its first row is the depot, and its cost the distance."""
    text = Path(path).read_text()
    rows = [line.split() for line in text.splitlines()[1:] if line.strip() and "/" not in line]
    full, capacity, drain, pace, speed = map(float, re.findall(r"/(.+)/", text))
    x, y, demand, opens, closes, service = np.array([row[2:] for row in rows], float).T
    station = np.array([row[1] == "f" for row in rows])
    distance = np.hypot(x[:, None] - x, y[:, None] - y)
    useful = ~np.eye(len(rows), dtype=bool)
    useful[0] = useful[:, 0] = useful[0] & ~(station & (distance[0] == 0))  # a route leaves the depot fully charged
    tail, head = np.nonzero(useful)
    length = distance[tail, head]
    time = Resource("time", length / speed, service, opens, closes)  # without charging, but the bounds see it
    problem = pf.Problem(
        names=[row[0] for row in rows],
        tail=tail,
        head=head,
        cost=length,
        node_cost=np.zeros(len(rows)),
        required=~station,
        repeat=station,
        resources=[time, Resource("load", 0 * length, demand)],
        vehicles=[Vehicle("van", 0, 0, count=fleet, capacity={"load": capacity})],
        fleet=True,
        coordinates=np.column_stack([x, y]),
        name=Path(path).name,
    )
    return problem.with_rule(Charging(time, drain * length, station, full, pace))


if __name__ == "__main__":
    print(pf.solve(read_electric(sys.argv[1], int(sys.argv[2])), time_limit=60))
