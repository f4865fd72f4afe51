"""The primal heuristic: construction and local search for an early upper bound, also guided by an LP point."""

from collections.abc import Sequence

import numpy as np

from ..problems.arrays import Bools, Floats, Ints
from ..problems.assignment import Walk
from ..problems.lane import Lane
from ..problems.limits import widened
from .curve import curve_of
from .local_search import NEXT, PREVIOUS, ROUTE, Plan, Sites, anneal, construct

_MOST_CELLS = 4_000_000  # of all the dense matrices together
_LEAST_DENSITY = 0.1  # below it, a node can seldom be inserted between two others
_MOST_WORK = 1e8  # of one call, which keeps it to a fraction of a second


class Heuristic:
    """Searches on dense matrices, with the cheapest of any parallel arcs. Its routes still need checking."""

    def __init__(self, lanes: Sequence[Lane], transit: Ints, seed: int) -> None:
        self.lanes, self.transit, self.problem = lanes, transit, lanes[0].problem
        self.drivers = [(number, driver) for number, lane in enumerate(lanes) for driver in lane.drivers]
        self._random = np.random.default_rng(seed)
        self._arc = np.full((len(transit) + 2 * len(lanes),) * 2, -1)
        self.sites = self._make_sites()
        self._best: Ints | None = None
        self._least = np.inf

    @staticmethod
    def suits(lanes: Sequence[Lane], transit: Ints) -> bool:
        size, arcs = len(transit), max(len(lane.arcs) for lane in lanes)
        cells = (size + 2 * len(lanes)) ** 2 * (3 + len(lanes[0].problem.resources))
        return size > 1 and cells <= _MOST_CELLS and (arcs >= _LEAST_DENSITY * size * size or size <= 60)

    def search(self, effort: float, allowed: Bools | None = None) -> list[Walk] | None:
        """Anneal from the best plan so far, or from scratch. Returns routes if they are the best yet."""
        plan = self._plan(self._best)
        required = np.flatnonzero(self.sites.required & (plan.link[ROUTE, : len(self.transit)] < 0))
        construct(self.sites, plan, self._random.permutation(required))
        return self._anneal(plan, allowed, 2 * self._heat, effort)

    def follow(self, tail: Ints, head: Ints, value: Floats, effort: float, allowed: Bools) -> list[Walk] | None:
        """Build routes along an LP's links, given as vertices with the depot last, and anneal them gently."""
        size, plan = len(self.transit), self._plan(None)
        liked = np.zeros((size + 1, size + 1))
        np.add.at(liked, (tail, head), value)
        visits = (liked.sum(axis=0) + liked.sum(axis=1))[:size] / 2
        liked = liked + (liked.T if self._symmetric else 0.0)
        vertex = np.minimum(np.arange(len(self._arc)), size)
        steer = self.sites.steer - 4 * self._heat * liked[np.ix_(vertex, vertex)]
        construct(self.sites._replace(steer=steer), plan, self._chain(liked, visits))
        construct(self.sites, plan, np.empty(0, np.int64))
        return self._anneal(plan, allowed, 0.8 * self._heat, effort)

    def _chain(self, liked: Floats, visits: Floats) -> Ints:
        """The nodes that the LP mostly visits, in the order of a walk along its strongest links."""
        left = (visits + self._random.uniform(-0.3, 0.3, len(visits)) >= 0.4) | self.sites.required
        order, here = [], len(visits)
        pull = liked[:, :-1] * self._random.uniform(0.8, 1.2, (len(liked), len(visits)))
        for _ in range(left.sum()):
            here = int(np.where(left, pull[here] + 1e-3 * pull[-1] + 1e-6 * visits, -1.0).argmax())
            order.append(here)
            left[here] = False
        return np.array(order, np.int64)

    def _anneal(self, plan: Plan, allowed: Bools | None, heat: float, effort: float) -> list[Walk] | None:
        size, best = len(self.transit), plan.link[NEXT].copy()
        allowed = np.ones(size, bool) if allowed is None else allowed
        rounds, seed = 2 + int(effort * min(size * size, 30 * size)), int(self._random.integers(2**31))
        cost = anneal(self.sites, plan, best, allowed, heat, rounds, min(_MOST_WORK, 1e7 * effort), seed)
        if cost >= self._least:
            return None
        self._least, self._best = cost, best
        walks = []
        for route, (_, driver) in enumerate(self.drivers):
            sites = self.sites.site[self._indices(best, route)]
            if len(sites) > 2 or not self.problem.fleet:
                walks.append((driver, self._arc[sites[:-1], sites[1:]].tolist()))
        return walks if all(min(arcs) >= 0 for _, arcs in walks) else None

    def _indices(self, successors: Ints, route: int) -> list[int]:
        indices = [len(self.transit) + 2 * route]
        while indices[-1] != indices[0] + 1:
            indices.append(int(successors[indices[-1]]))
        return indices

    def _plan(self, successors: Ints | None) -> Plan:
        count, resources = len(self.sites.site), len(self.sites.use)
        link = np.full((3, count), -1)
        for route in range(len(self.drivers)):
            indices = self._indices(np.arange(1, count + 1) if successors is None else successors, route)
            link[NEXT, indices[:-1]], link[PREVIOUS, indices[1:]] = indices[1:], indices[:-1]
            link[ROUTE, indices] = route
        return Plan(link, np.zeros((resources, count)), np.zeros((resources, count)), np.zeros((len(self.drivers), 2)))

    def _make_sites(self) -> Sites:
        problem, size, count = self.problem, len(self.transit), len(self._arc)
        penalised = problem.penalty.resource if problem.penalty else None
        resources = [r for r in problem.resources if r.name == penalised or any(v.is_limited(r) for v in self.lanes)]
        cost, use = np.full((count, count), np.inf), np.zeros((len(resources), count, count))
        opens, closes, first, floor = (np.full((len(resources), count), v) for v in (-np.inf, np.inf, 0.0, -np.inf))
        for number, lane in enumerate(self.lanes):
            start, nodes = size + 2 * number, np.append(self.transit, [lane.source, lane.target])
            own = np.append(np.arange(size), [start, start + 1])
            site = np.full(lane.size, -1)
            site[nodes] = own
            arcs = np.argsort(-lane.cost, kind="stable")  # of parallel arcs, the cheapest is written last
            cell = site[lane.tail[arcs]], site[lane.head[arcs]]
            cost[cell], self._arc[cell] = lane.cost[arcs], lane.arcs[arcs]
            cost[start] += lane.start_cost
            if problem.fleet:
                cost[start, start + 1] = 0.0
            for r, resource in enumerate(resources):
                profile = lane.profile(resource)
                use[r][cell], first[r, start] = profile.use[arcs], profile.start
                opens[r, own], closes[r, own] = profile.opens[nodes], profile.closes[nodes]
                floor[r, start + 1] = -widened(-lane.vehicle.limit(resource.name).lower)
        present = self._arc >= 0
        big = 10.0 * count * (np.abs(cost[present]).max(initial=0.0) + 1e-6)
        cost[np.isinf(cost)] = big

        # Lengths measure nearness and the size of a move: the arcs' own costs or, with none, their resource use.
        own_cost = np.where(present, np.abs(problem.cost[self._arc]), np.inf)[:size, :size]
        nearest = own_cost.min(axis=1)
        prize = np.abs(problem.node_cost[self.transit]).mean()
        self._heat = float(nearest[np.isfinite(nearest)].sum() / size or prize or 1.0)
        self._symmetric = bool((own_cost == own_cost.T).all()) and not any(r.has_windows for r in resources)
        steer, weight = cost.copy(), np.full(size, 1e-3)
        for r, resource in enumerate(resources):
            room = max(np.nan_to_num(closes[r, size + 1 :: 2].max(), posinf=1e300), 1e-9)
            weight += np.abs(np.where(present, use[r], np.inf)[:, :size].min(axis=0).clip(max=room)) / room
            if resource.arc_use.any() and not resource.has_windows and not problem.required[self.transit].all():
                steer += use[r] * (5 * self._heat / room)
        apart = own_cost + (steer - cost)[:size, :size]
        apart = np.minimum(apart, apart.T)
        np.fill_diagonal(apart, -np.inf)
        site = np.append(np.arange(size), [size + 2 * number + end for number, _ in self.drivers for end in (0, 1)])
        return Sites(
            *(cost, steer, use, opens, closes, first, floor, site, problem.required[self.transit]),
            near=np.argsort(apart, axis=1),
            weight=weight,
            penalised=next((r for r, resource in enumerate(resources) if resource.name == penalised), -1),
            curve=curve_of(problem),
            fleet=bool(problem.fleet),
            big=float(big),
        )
