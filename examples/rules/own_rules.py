"""Five rules of your own. Each function adds one to a problem, so this file is a plugin too:

pathform solve examples/town.vrp --plugin examples/rules/own_rules.py --rule heavy_loads
"""

# mypy: allow-untyped-defs

import math

import numpy as np

import pathform as pf


class Battery(pf.Rule):
    """Driving drains the battery, and a station fills it, which takes time. A route pays for its duration."""

    state = {"clock": "less", "charge": "more"}

    def __init__(self, length, station, full):
        self.length, self.station, self.full = length, station, full

    def start(self, state, node, vehicle):
        state.charge = self.full

    def step(self, state, arc, tail, head):
        state.charge -= self.length[arc]
        state.clock += self.length[arc]
        if state.charge < 0:
            return math.inf
        if self.station[head]:
            state.clock += 0.5 * (self.full - state.charge)
            state.charge = self.full
        return 0.0

    def finish(self, state):
        return state.clock


class RushHour(pf.Rule):
    """Speed depends on the time of day, and may change along an arc, so that to leave later is to arrive later."""

    state = {"clock": "less"}

    def __init__(self, length, ends, speeds, deadline):
        self.length, self.ends, self.speeds, self.deadline = length, ends, speeds, deadline

    def step(self, state, arc, tail, head):
        left = self.length[arc]
        for period in range(len(self.ends)):
            if left > 0 and state.clock < self.ends[period]:
                driven = min(left, (self.ends[period] - state.clock) * self.speeds[period])
                state.clock += driven / self.speeds[period]
                left -= driven
        return 0.0 if state.clock <= self.deadline else math.inf


class Latency(pf.Rule):
    """The sum of the arrival times on a tour of so many `legs`: each leg delays all that follow it, too."""

    state = {"legs": "equal"}

    def __init__(self, length, legs):
        self.length, self.legs = length, legs

    def start(self, state, node, vehicle):
        state.legs = self.legs

    def step(self, state, arc, tail, head):
        state.legs -= 1
        return state.legs * self.length[arc] if state.legs >= 0 else math.inf

    def finish(self, state):
        return 0.0 if state.legs == 0 else math.inf


class HeavyLoads(pf.Rule):
    """Fuel for the load: each arc costs its length times what has been picked up."""

    state = {"weight": "less"}

    def __init__(self, length, pickup, rate):
        self.length, self.pickup, self.rate = length, pickup, rate

    def step(self, state, arc, tail, head):
        fuel = self.rate * state.weight * self.length[arc]
        state.weight += self.pickup[head]
        return fuel


class Turns(pf.Rule):
    """A turn costs `rate` for each radian. The state is the arc that was driven last, or -1."""

    state = {"last": "equal"}

    def __init__(self, heading, rate):
        self.heading, self.rate = heading, rate

    def start(self, state, node, vehicle):
        state.last = -1

    def step(self, state, arc, tail, head):
        angle = 0.0 if state.last < 0 else abs(self.heading[arc] - self.heading[int(state.last)])
        state.last = arc
        return self.rate * min(angle, 2 * math.pi - angle)


def battery(problem):
    station = np.arange(problem.num_nodes) % 4 == 1
    return problem.with_rule(Battery(problem.cost, station, 2.0 * problem.cost.max()))


def rush_hour(problem):
    day = 4.0 * problem.cost.max()
    ends, speeds = np.array([0.2 * day, 0.5 * day, math.inf]), np.array([1.0, 0.5, 1.0])
    return problem.with_rule(RushHour(problem.cost, ends, speeds, day))


def latency(problem):
    """For one tour through all nodes."""
    return problem.with_rule(Latency(problem.cost, problem.num_nodes))


def heavy_loads(problem):
    return problem.with_rule(HeavyLoads(problem.cost, problem.resources[0].node_use, 0.01))


def turns(problem):
    east, north = (problem.coordinates[problem.head] - problem.coordinates[problem.tail]).T
    return problem.with_rule(Turns(np.arctan2(north, east), 5.0))
