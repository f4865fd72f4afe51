"""Seeded problems with up to four rules of real operations, whose bounds lie on or beside those of good routes.

`python tests/mixed_rules.py FIRST COUNT [METHOD…]` solves that many cases and prints the counts.
"""

import math
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from itertools import accumulate

import magnitudes
import numpy as np
from oracle import KINDS, feasible_routes, random_problem, typed

from pathform.problems import Limit, Pair, Resource

METHODS = ["auto", "arc-flow", "set-partitioning"]
OTHERS = [name for name in magnitudes.METHODS if name not in METHODS]


class Draw:
    """Draws one rule at a time onto `problem`."""

    def __init__(self, problem, random):
        self.problem, self.random = problem, random
        self.transit = np.flatnonzero(~problem.is_depot).tolist()

    @staticmethod
    def onto(problem, rules, random):
        draw = Draw(problem, np.random.default_rng(random))
        for rule in rules:
            getattr(draw, rule)()
        return replace(draw.problem, name=f"{problem.name} with {'+'.join(rules)}")

    def whole(self, low, high):
        return int(self.random.integers(low, high + 1))

    def some(self, items, share=0.5):
        return [item for item in items if self.random.random() < share]

    def resource(self, name, **fields):
        resources = [replace(item, **fields) if item.name == name else item for item in self.problem.resources]
        self.problem = replace(self.problem, resources=resources)

    def vehicles(self, field, value):
        changed = [replace(item, **{field: value(item)}) for item in self.problem.vehicles]
        self.problem = replace(self.problem, vehicles=changed)

    def route(self, vehicle=None):
        """The nodes and arcs of a good route, or of a walk that need not be one."""
        vehicle = vehicle or self.problem.vehicles[0]
        routes = sorted(feasible_routes(self.problem, vehicle), key=lambda route: (-len(route[1]), route[0]))
        arcs = list(routes[self.whole(0, len(routes) // 2)][2]) if routes else [0]
        return [vehicle.start, *self.problem.head[arcs].tolist()], arcs

    def step(self, name):
        resource = self.problem.resource(name)
        values = [*resource.arc_use, *resource.node_use, *resource.earliest[np.isfinite(resource.earliest)]]
        return Fraction(1, math.lcm(*(Fraction(typed(value)).denominator for value in values)))

    def near(self, name, value):
        return float(max(0, value + self.step(name) * self.whole(-1, 1)))

    def leg(self, name):
        """The use of a random arc or node."""
        resource = self.problem.resource(name)
        return abs(typed(self.random.choice(resource.arc_use if resource.arc_use.any() else resource.node_use)))

    def arrivals(self):
        (nodes, arcs), time, total, found = self.route(), self.problem.resource("time"), 0, {}
        for node, leg in zip(nodes, [0, *time.arc_use[arcs]]):
            found[node] = max(total + typed(leg), typed(time.earliest[node]))
            total = found[node] + typed(time.node_use[node])
        return found

    @property
    def timed(self):
        return not self.problem.resource("time").has_negative_use

    def _add_pairs(self, pairs):
        known = {pair[:2] for pair in self.problem.pairs}
        self.problem = replace(self.problem, pairs=[*self.problem.pairs, *(p for p in pairs if p[:2] not in known)])

    def _ranked(self):
        if not hasattr(self, "rank"):
            self.rank = self.random.permutation(self.transit).tolist()
        return self.rank

    def shipments(self):
        """Pickups and their deliveries, with a load between them."""
        rank, nodes = self._ranked(), self.random.permutation(self.transit).tolist()
        pairs = [Pair(*sorted(two, key=rank.index)) for two in zip(nodes[::2], nodes[1::2])][: self.whole(1, 5)]
        self._add_pairs(pairs)
        use, amounts = np.zeros(self.problem.num_nodes), [self.leg("load") for _ in pairs]
        for (first, then, _), amount in zip(pairs, amounts):
            use[first], use[then] = float(amount), -float(amount)
        parcels = Resource("parcels", np.zeros(self.problem.num_arcs), use)
        self.problem = replace(self.problem, resources=[*self.problem.resources, parcels])
        room = self.near("parcels", max(amounts, default=0) + sum(self.some(amounts)))
        self.vehicles("capacity", lambda item: {**item.capacity, "parcels": room})

    def chains(self, together=True):
        rank = self._ranked()
        pairs = [Pair(a, b, together) for at, a in enumerate(rank) for b in rank[at + 1 :]]
        self._add_pairs(self.some(pairs, 0.15 if together else 0.35))

    def orders(self):
        self.chains(together=False)

    def capacity(self):
        load = self.problem.resource("load")
        use = load.node_use * np.where(self.random.random(len(load.node_use)) < self.random.choice([0, 0.35]), -1, 1)
        self.vehicles("limits", lambda item: {k: v for k, v in item.limits.items() if k != "load" or use.min() >= 0})
        self.resource("load", node_use=np.where(self.problem.is_depot, abs(use), use))
        self._bound_load()

    def drops(self):
        load = self.problem.resource("load")
        self.resource(
            "load", drop=abs(self.random.permutation(load.node_use)), node_use=load.node_use * self.whole(0, 1)
        )
        self._bound_load()

    def _bound_load(self):
        load = self.problem.resource("load")
        self.vehicles("capacity", lambda item: {k: v for k, v in item.capacity.items() if k != "load"})

        def capacity(vehicle):
            nodes = list(dict.fromkeys(self.route(vehicle)[0]))
            drops = [0 if load.drop is None else typed(load.drop[node]) for node in nodes]
            changes = [typed(load.node_use[node]) - drop for node, drop in zip(nodes, drops)]
            return {**vehicle.capacity, "load": self.near("load", max(accumulate([sum(drops), *changes])))}

        self.vehicles("capacity", capacity)

    def shifts(self):
        def shift(vehicle):
            times = sorted(self.arrivals().values())
            start = max(0, times[0]) + self.leg("time") * self.whole(0, 1)
            return {
                "time": Limit(float(start), self.random.choice([math.inf, float(times[-1] + 3 * self.leg("time"))]))
            }

        if self.timed:
            self.vehicles("shift", shift)

    def span(self):
        def span(vehicle):
            (nodes, arcs), time = self.route(vehicle), self.problem.resource("time")
            least = sum(map(typed, [*time.arc_use[arcs], *time.node_use[list(set(nodes))]]))
            return {"time": self.near("time", least + self.leg("time") * self.whole(0, 1))}

        if self.timed:
            self.vehicles("span", span)

    def stops(self):
        self.vehicles("max_stops", lambda item: max(0, len(self.route(item)[1]) - self.whole(1, 3)))

    def drive(self):
        def most(vehicle):
            driven = sum(map(typed, self.problem.resource("time").arc_use[self.route(vehicle)[1]]))
            return {"time": self.near("time", driven)}

        self.vehicles("drive", most)

    def factors(self):
        self.vehicles("factor", lambda _: {"time": self.random.choice([0, 0.5, 1, 1.5, 2])})

    def skills(self):
        self.vehicles("skills", lambda _: self.some(["gas", "cold", "lift"], 0.6))
        known = sorted({skill for vehicle in self.problem.vehicles for skill in vehicle.skills})
        self.problem = replace(self.problem, skills={v: self.some(known, 0.25) for v in range(self.problem.num_nodes)})

    def windows(self):
        if not self.timed or any(vehicle.limit("time").lower > -math.inf for vehicle in self.problem.vehicles):
            return
        time, windows = self.problem.resource("time"), {}
        for node, arrival in self.some(self.arrivals().items(), 0.7):
            edges = [self.near("time", arrival)]
            for _ in range(self.random.choice([1, 3])):
                edges.append(float(typed(edges[-1]) + self.leg("time") + self.step("time")))
            edges = [-math.inf, *edges, math.inf]
            if edges == sorted(set(edges)) and time.earliest[node] <= time.latest[node]:
                windows[node] = list(zip(edges[::2], edges[1::2]))
        self.resource("time", windows=windows)

    def lateness(self):
        if self.timed:
            due, size = np.full(self.problem.num_nodes, np.inf), max(self.leg("time"), self.step("time"))
            for node, arrival in self.some(self.arrivals().items(), 0.8):
                due[node] = self.near("time", arrival - self.leg("time") * self.whole(0, 1))
            unit = Fraction(10) ** min(9, round(math.log10(max(abs(self.problem.cost).max(), 1e-30) / 10 / size)))
            self.resource("time", due=due, late_cost=[float(self.whole(0, 4) * unit) for _ in due])


RULES = [
    "shipments",
    "chains",
    "orders",
    "capacity",
    "drops",
    "shifts",
    "span",
    "factors",
    "skills",
    "windows",
    "lateness",
    "stops",
    "drive",
]


def case(seed, rules=None, size=None):
    """Every third has large, tiny or mixed numbers, but none that are computed."""
    random = np.random.default_rng([seed, 17])
    problem = magnitudes.case(seed) if seed % 3 == 0 and not size else None
    if problem is None or "computed" in problem.name:
        kinds = [*KINDS, *["fleet-windows", "fleet-types", "fleet-mixed", "fleet", "windows"] * 3]
        problem = random_problem.__wrapped__(str(random.choice(kinds)), seed, size)
    if problem.fleet and random.random() < 0.5:  # so that fewer are infeasible
        prize = 3 * abs(problem.cost).max() * problem.required
        problem = replace(
            problem, node_cost=[float(typed(a) - typed(b)) for a, b in zip(problem.node_cost, np.ceil(prize))]
        )
        problem = replace(problem, required=random.random(problem.num_nodes) < 0.2)
    if rules is None:
        rules = random.choice(RULES, int(random.integers(1, 5)), replace=False).tolist()
    return Draw.onto(problem, rules, random)


if __name__ == "__main__":
    counts, (first, count) = Counter(), map(int, sys.argv[1:3])
    for seed in range(first, first + count):
        problem = case(seed)
        for method in sys.argv[3:] or [*METHODS, OTHERS[seed % len(OTHERS)]]:
            try:
                result = magnitudes.solve(problem, method, seed)
                found, message = magnitudes.verdict(result), result.message
            except Exception as error:
                found, message, result = "a crash", repr(error), None
            counts[found.partition(":")[0] + " (infeasible)" * (found == "right" and result.objective is None)] += 1
            if found not in ("right", "unsupported"):
                print(seed, method, problem.name, found, message, sep="; ", flush=True)
    print(dict(counts))
