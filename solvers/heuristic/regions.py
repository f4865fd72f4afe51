"""A search for fleets too large to hold as a whole: it solves a few neighbouring routes and nodes at a time."""

import math
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...problems.assignment import Walk
from ...problems.checker import check
from ...problems.graphs.paths import adjacency
from ...problems.lane import bare_lanes
from ...problems.numerics.arrays import Bools, Floats, Ints, ranges
from ...problems.problem import Problem
from ...problems.rules.pairs import with_partners
from ...problems.rules.rule import Trait
from ..common.prizes import with_prizes
from ..common.run import Run
from ..common.settings import Settings
from ..diagnosis.shortcuts import HUGE_FLEET
from .searcher import Searcher

_LEAST_DENSITY, _LONGEST_ROUTES = 0.1, 600  # the share of all arcs that it has, and its nodes for each vehicle
_REGION, _LARGEST_REGION = 200, 1200  # nodes
_MOST_KINDS = 2  # of vehicle, that count in the size of a model
_GENEROUS = 1.3  # times its share of the free vehicles, which a new region may use
_STEPS, _MOST_STEPS = 250, 600  # of a region's search: to improve it, and to find any solution


def is_huge_fleet(problem: Problem) -> bool:
    """Only its regions can be searched."""
    return problem.num_arcs > HUGE_FLEET and _divides(problem)


def is_large_fleet(problem: Problem) -> bool:
    """Its models would take much of the time and memory."""
    return model_arcs(problem) > HUGE_FLEET and _divides(problem)


def model_arcs(problem: Problem) -> int:
    """About the size of a fleet's model. Each rule with a state takes the arcs again, for each kind of vehicle."""
    rules = sum(Trait.STATELESS not in own for own in problem.traits.values())
    return problem.num_arcs * ((1 + rules) * min(len(bare_lanes(problem)), _MOST_KINDS) if rules else 1)


def has_regions(problem: Problem) -> bool:
    return problem.num_nodes > 2 * _REGION and _divides(problem)


def _divides(problem: Problem) -> bool:
    if not problem.fleet or problem.num_arcs <= _LEAST_DENSITY * problem.num_nodes**2:
        return False
    return problem.num_nodes <= _LONGEST_ROUTES * sum(problem.copies)


class RegionSearch(Searcher):
    """It plans the nodes region by region, from the far ones inwards, and then replans random regions.

    Each region is a small problem with a prize on every required node, so one that finds no place waits for a later
    region. `portfolio_for` gives the search for it, from its run and a function for the steps that are left.
    """

    name = "regions"

    def __init__(self, problem: Problem, seed: int, portfolio_for: Callable[[Run, Callable[[], float]], Any]) -> None:
        super().__init__(patience=20 * (1 + problem.num_nodes // _REGION))
        self._problem, self._portfolio_for, self._random = problem, portfolio_for, np.random.default_rng(seed)
        self._graph, self._lanes = adjacency(problem.num_nodes, problem.tail, problem.head), bare_lanes(problem)
        # One vehicle of each kind keeps the depots and skills, and makes it quick to cut regions out.
        self._whole = replace(problem, vehicles=tuple(lane.vehicle for lane in self._lanes))
        self._routes: dict[int, Sequence[int]] = {}
        self._driver = np.full(problem.num_nodes, -1)
        self._untried = ~problem.is_depot
        self._told: list[Walk] = []
        self._given: Sequence[Walk] | None = None

    @property
    def missing(self) -> Ints:
        """The required nodes that have no place yet."""
        return np.flatnonzero(self._problem.required & (self._driver < 0))

    def _schedule(self) -> Iterator[bool]:
        far = np.min([self._costs_from(start) for start in {lane.source for lane in self._lanes}], axis=0)
        self.ready = True
        while True:
            self._take_given()
            missing, transit = self.missing, np.flatnonzero(~self._problem.is_depot)
            if len(untried := np.flatnonzero(self._untried & (self._driver < 0))):
                yield from self._open(untried[far[untried].argmax()], len(untried))
                continue
            # Every other region lies elsewhere, where it may set a vehicle free.
            yield from self._replan(self._random.choice(missing if len(missing) and self.idle % 2 == 0 else transit))
            yield True

    def adopt(self, walks: Sequence[Walk]) -> None:
        if list(walks) != self._told:
            self._given = walks

    def news(self) -> list[Walk] | None:
        news = super().news()
        self._told = news or self._told
        return news

    def _take_given(self) -> None:
        walks, self._given = self._given, None
        if not walks:
            return
        own = check(self._problem, self._routes.items())
        if not own.feasible or check(self._problem, walks).objective < own.objective:
            self._change(list(self._routes), walks)
            self._untried[:], self._news = False, None

    def _open(self, seed: int, left: int) -> Iterator[bool]:
        """New routes for the nodes around a seed."""
        free = max(1, len(self._problem.routes) - len(self._routes))
        size = min(max(_REGION, 2 * left // free), _LARGEST_REGION)
        order = self._nearest(seed)
        nodes = order[self._driver[order] < 0][:size]
        self._untried[nodes] = False
        yield from self._solve(nodes, self._free(min(1.0, _GENEROUS * size / left), size), 0)

    def _replan(self, seed: int) -> Iterator[bool]:
        """The routes nearest to a seed, the nodes without a route among them, and a few free vehicles."""
        drivers, loose, size = dict[int, None](), list[int](), 0
        order = self._nearest(seed)
        for node, driver in zip(order.tolist(), self._driver[order].tolist()):
            if size >= _REGION and (len(drivers) > 1 or size >= _LARGEST_REGION // 2):
                break
            if driver < 0 and len(loose) < _REGION // 2:
                loose.append(node)
                size += 1
            elif driver >= 0 and driver not in drivers:
                drivers[driver] = None
                size += len(self._routes[driver]) - 1
        nodes = np.append(np.flatnonzero(np.isin(self._driver, list(drivers))), loose).astype(np.int64)
        self.idle += 1
        if size <= 1.5 * _LARGEST_REGION:  # else it would be huge itself
            yield from self._solve(nodes, [*drivers, *self._free(1.0, 2 + len(loose))], _STEPS)

    def _costs_from(self, node: int) -> Floats:
        graph, costs = self._graph, np.full(self._problem.num_nodes, np.inf)
        slots = slice(graph.first[node], graph.first[node + 1])
        np.minimum.at(costs, graph.head[slots], self._problem.cost[graph.arc[slots]])
        return costs

    def _nearest(self, seed: int) -> Ints:
        """The transit nodes, from the seed outwards."""
        costs = self._costs_from(seed)
        costs[seed] = -np.inf
        order = np.argsort(costs, kind="stable")
        return order[~self._problem.is_depot[order]]

    def _free(self, share: float, most: int) -> list[int]:
        """Of each kind, a share of the unused vehicles; those that must be used come first."""
        unused = [[driver for driver in lane.drivers if driver not in self._routes] for lane in self._lanes]
        return [driver for own in unused for driver in own[: min(most, math.ceil(share * len(own)))]]

    def _solve(self, nodes: Ints, drivers: list[int], steps: int) -> Iterator[bool]:
        """Replace the routes of some drivers by better ones through some nodes, if the search finds any."""
        if not drivers or not (inside := self._servable(nodes, drivers)).any():
            return
        problem, arcs = self._cut_out(inside, drivers)
        run = Run(problem, Settings(seed=int(self._random.integers(2**31))))
        run.condition()
        own = [(at, self._routes[driver]) for at, driver in enumerate(drivers) if driver in self._routes]
        if own:
            run.offer((at, np.searchsorted(arcs, route).tolist()) for at, route in own)
        yield False
        if (yield from self._improve(run, steps)) and run.assignment is not None:
            self._change(drivers, [(drivers[at], arcs[list(route)].tolist()) for at, route in run.assignment.walks()])

    def _improve(self, run: Run, steps: int) -> Generator[bool, None, bool]:
        """Returns whether the run has a better solution than before."""
        step, before = 0, run.assignment
        portfolio = self._portfolio_for(run, lambda: (steps or _MOST_STEPS) - step)
        while not portfolio.over and step < (steps or _MOST_STEPS):
            portfolio.step()
            portfolio.catch_up()
            searcher = portfolio.searcher
            step += 1 if searcher is None or searcher.name == "pyvrp" else 25  # a step of annealing is a long one
            if not steps and searcher is not None and searcher.solved:
                break
            yield False
        if run.notes:
            raise RuntimeError(run.notes[0])
        if portfolio.searcher is not None and (walks := portfolio.searcher.news()) is not None:
            run.offer(walks)
        return run.assignment is not before

    def _servable(self, nodes: Ints, drivers: list[int]) -> Bools:
        """The nodes with those that pairs join to them, less any whose skills the vehicles lack."""
        problem, inside = self._problem, np.zeros(self._problem.num_nodes, bool)
        inside[nodes] = True
        known = {skill for driver in drivers for skill in problem.routes[driver].skills}
        barred = problem.barred(replace(problem.vehicles[0], skills=known))
        return with_partners(problem, inside) & ~with_partners(problem, barred)

    def _cut_out(self, inside: Bools, drivers: list[int]) -> tuple[Problem, Ints]:
        """The problem of a region, and the whole one's numbers of its arcs."""
        graph, vehicles = self._graph, [self._problem.routes[driver] for driver in drivers]
        driven = inside.copy()
        driven[[node for vehicle in vehicles for node in (vehicle.start, vehicle.end)]] = True
        slots = ranges(graph.first[:-1][driven], np.diff(graph.first)[driven])
        arcs, kept = np.sort(graph.arc[slots[driven[graph.head[slots]]]]), inside | self._problem.is_depot
        part, number = self._whole.on_arcs(arcs).on_nodes(kept), (np.cumsum(kept) - 1).tolist()
        known = {skill for vehicle in vehicles for skill in vehicle.skills}
        part = replace(
            part,
            vehicles=tuple(replace(item, start=number[item.start], end=number[item.end]) for item in vehicles),
            skills={node: skills for node, skills in part.skills.items() if known.issuperset(skills)},
        )
        prizes = with_prizes(part, part.required) if part.required.any() else None
        return part if prizes is None else prizes.problem, arcs

    def _change(self, drivers: list[int], walks: Sequence[Walk]) -> None:
        self._driver[np.isin(self._driver, drivers)] = -1
        for driver in drivers:
            self._routes.pop(driver, None)
        for driver, arcs in walks:
            self._routes[driver] = arcs
            self._driver[self._problem.head[list(arcs[:-1])]] = driver
        bound = (driver for lane in self._lanes for driver in lane.drivers[: lane.least])
        if not len(self.missing) and all(driver in self._routes for driver in bound):
            self._news, self.idle, self.solved = sorted(self._routes.items()), 0, True
