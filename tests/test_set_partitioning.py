"""Routes as columns: against enumeration, with each part on and off and with a user's rows."""

import itertools
import math
from collections import Counter
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from conftest import EXAMPLES, INSTANCES, needs_instances, trap_cases
from oracle import FLEET_KINDS, KINDS, assert_optimal, feasible_routes, optimum, random_problem, solutions
from scipy.optimize import linprog

import pathform as pf
from pathform.formulations import ArcFlow, Formulation, RouteColumns
from pathform.problems import Limit, Penalty, Problem, Resource, Vehicle
from pathform.solvers.columns.pricing import Prices
from pathform.solvers.columns.rank_one import CutTable, RankOne
from pathform.solvers.columns.separation import broken_cuts, with_memory
from pathform.solvers.columns.store import Columns
from pathform.solvers.common.clock import Clock
from pathform.solvers.common.run import Run
from pathform.solvers.routes import master, pricing
from pathform.solvers.routes.pricing import RoutePricer
from pathform.solvers.tree.search import Tree
from pathform.solvers.tree.setup import build, prepare
from pathform.solving import auto_fleet

SWITCHES = [
    "",
    "edges=no",
    "neighbours=0",
    "neighbours=1,ng_growth=no",
    "stages=no,smoothing=0,box=no",
    "both_ways=no",
    "capacity=no,rank_one=no",
    "cut_rows=3,cut_memory=node,enumeration=no",
    "cut_memory=arc,enumeration=no",
    "cut_memory=full,fixing=no,enumeration=no",
    "fixing=no",
    "mip=no,rank_one=no",
    "strong_branching=yes,ng_growth=yes,enumeration=no,rank_one=no,capacity=no",
]
SHAPES = ["plain", "windows", "types", "depots", "prizes", "distance", "penalty"]


@cache
def town(shape, seed, customers=10):
    """A fleet with short routes, whose LP is fractional far more often than that of the oracle's tiny problems."""
    random, depots = np.random.default_rng([seed, SHAPES.index(shape)]), 1 + (shape == "depots")
    n = customers + depots
    points, load = random.integers(0, 60, (n, 2)), np.append(np.zeros(depots), random.integers(3, 9, customers))
    tail, head = np.nonzero(~np.eye(n, dtype=bool))
    length = np.hypot(*(points[tail] - points[head]).T).round(seed % 2)
    opens = np.append(np.zeros(depots), random.integers(0, 120, customers))
    windows = (opens, np.where(load > 0, opens + 85, 400)) if shape == "windows" else ()
    limits = {"load": Limit(upper=17)} | ({"time": Limit(upper=175)} if shape in ("distance", "prizes") else {})
    vehicles = [Vehicle(chr(97 + d), d, d, limits, count=2 if shape == "prizes" else 6) for d in range(depots)]
    if shape == "types":
        vehicles = [Vehicle("a", 0, 0, {"load": 10}, 9, 6, 0.8, 1), Vehicle("b", 0, 0, {"load": 20}, 25, 3, 1.1)]
    return Problem(
        names=tuple(map(str, range(n))),
        tail=tail,
        head=head,
        cost=length,
        node_cost=-9.0 * load * (shape == "prizes"),
        required=np.full(n, shape != "prizes"),
        resources=(Resource("load", 0 * length, load), Resource("time", length, 5.0 * (load > 0), *windows)),
        vehicles=tuple(vehicles),
        fleet=True,
        penalty=Penalty.of("time:steps:90=10,130=25") if shape == "penalty" else None,
        name=f"town-{shape}-{seed}",
    )


@pytest.mark.parametrize("switches", SWITCHES)
def test_it_matches_enumeration_on_every_kind_of_problem(switches):
    for kind, seed in itertools.product(KINDS, range(2)):
        problem = random_problem(kind, seed + 2 * SWITCHES.index(switches))
        result = pf.solve(problem, f"set-partitioning:{switches}", heuristic=seed == 1, reduce=seed == 1)
        if result.status == "unsupported":
            assert result.message == "set-partitioning cannot take negative use; arc-flow can"
        else:
            assert_optimal(result, optimum(problem))


def test_trap_cases():
    checked = 0
    for problem, expected in trap_cases():
        if not any(resource.has_negative_use for resource in problem.resources):
            assert_optimal(pf.solve(problem, "set-partitioning", heuristic=False), expected)
            checked += 1
    assert checked >= 14


@pytest.mark.parametrize("switches", SWITCHES)
@pytest.mark.long
def test_each_part_works_and_keeps_the_optimum(switches, monkeypatch):
    monkeypatch.setattr(pricing, "_LIGHT", 0)
    done = Counter()
    for shape, seed in itertools.product(SHAPES, range(3)):
        problem = town(shape, seed)
        result = pf.solve(problem, f"set-partitioning:{switches}", heuristic=seed > 0, threads=1)
        assert_optimal(result, optimum(problem))
        done.update({key: result.stats.get(key, 0) for key in ("enumerations", "mips")}, **result.stats.get("cuts", {}))
        done["branches"] += result.stats["tree_nodes"] > 1
    listed = "enumeration=no" not in switches and "both_ways=no" not in switches
    assert bool(done["enumerations"]) == listed and bool(done["mips"]) == (listed and "mip=no" not in switches)
    if "rank_one=no" in switches or not listed:  # the MIP closes such small fleets before any cut is needed
        assert bool(done["rank-1"]) == ("rank_one=no" not in switches)
    assert done["branches"] or "rank_one=no" not in switches


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.long
def test_branching_with_cuts_on_larger_fleets(shape, monkeypatch):
    """Beyond the reach of enumeration, the variants must agree. Cuts are rolled back and enumerations fail here."""
    problem = town(shape, 0, 19)
    problem = replace(problem, vehicles=tuple(replace(v, count=v.count + 4) for v in problem.vehicles))
    best = pf.solve(problem, "set-partitioning:rank_one=no,enumeration=no,fixing=no,capacity=no", threads=1)
    monkeypatch.setattr(master, "_CUTS_A_ROUND", 2)
    monkeypatch.setattr(master, "_MOST_LABELS", 300)
    monkeypatch.setattr(pricing, "_PARALLEL", 0)
    for switches in ("mip=no,heuristic=no", "capacity=no,cut_memory=arc"):
        assert_optimal(pf.solve(problem, f"set-partitioning:{switches}", threads=2), best.objective)


def test_a_tree_that_pauses_after_each_node_keeps_each_nodes_own_routes():
    """Each node lists the routes within its own gap. With those of another node, 1028 would pass for the optimum."""
    random = np.random.default_rng(0)
    points, load = random.integers(0, 100, (22, 2)), np.append(0, random.integers(5, 30, 21))
    length = np.rint(np.hypot(*(points[:, None] - points).transpose(2, 0, 1)))
    run = Run(Problem.from_matrix(length, {"load": load}, source=0, target=0, fleet=22, limits={"load": 70}))
    run.condition()
    off = dict.fromkeys(["rank_one", "capacity", "mip", "strong_branching"], False)
    handler = prepare(run, build(run, pf.formulation("set-partitioning", **off)))
    tree = Tree(master.RouteMaster(handler), handler)
    while not run.proven:
        tree.search(until=-math.inf)
    assert run.objective == pf.solve(run.stated, "set-partitioning", heuristic=False).objective == 1021
    assert tree.nodes > 20


def limited_coefficient(cut, vertices, size):
    count = total = 0
    for before, vertex in zip([size, *vertices], vertices):
        count = count if cut.memory is None or before * (size + 1) + vertex in cut.memory else 0
        count += dict(zip(cut.vertices, cut.weights)).get(vertex, 0)
        total, count = total + count // cut.divisor, count % cut.divisor
    return total


def random_cuts(random, size, count):
    plans = [(2, (1, 1, 1)), (3, (2, 1, 1, 1)), (4, (3, 3, 2, 2, 1)), (5, (3, 2, 2, 1, 1)), (2, (1,))]
    for divisor, weights in (plans[at] for at in random.integers(len(plans), size=count)):
        steps = random.random((size + 1, size + 1)) < 0.5
        memory = np.flatnonzero(steps | steps.T) if random.random() < 0.8 else None
        yield RankOne(tuple(random.permutation(size)[: len(weights)].tolist()), weights, divisor, memory)


@pytest.mark.parametrize("shape", SHAPES)
def test_pricing_fixing_and_enumeration_under_many_cuts(shape):
    random, problem = np.random.default_rng(0), town(shape, 0, 8)
    options, run = RouteColumns(neighbours=99), Run(problem)
    network = Formulation("routes", [options]).build(problem).network
    cuts = list(random_cuts(random, network.size, 60))
    charge, link = random.uniform(0, 0.3, len(cuts)), random.normal(-4, 6, len(network))
    costs = {}
    for lane in network.lanes:
        for _, _, arcs in feasible_routes(problem, lane.vehicle):
            counts, vertices = network.encode([(lane.drivers[0], arcs)]), network.vertex[problem.head[list(arcs)]]
            charged = charge @ [limited_coefficient(cut, vertices.tolist(), network.size) for cut in cuts]
            penalty = pf.check(problem, [[0, *problem.head[list(arcs)]]]).routes[0].penalty if problem.penalty else 0
            costs[tuple(np.flatnonzero(counts))] = counts @ link + charged + penalty
    pricer = RoutePricer(network, replace(options, stages=False), run)
    for search in pricer.searches:
        search.follow(3)
    pricer.memories.remember_everywhere(network.transit)
    prices = Prices(link, np.ones(len(link), bool), CutTable(cuts, network.size + 1).pack(charge))
    assert len(prices.cut_duals.guard) > 1
    assert pricer.price(prices, 0.0, 0).least.min() == pytest.approx(min(costs.values()))
    gap = np.quantile(list(costs.values()), 0.1) + 1e-7
    within = {links for links, cost in costs.items() if cost <= gap}
    useless = pricer.useless_links(prices, gap)
    assert set(np.flatnonzero(~useless)) == set().union(*within)
    assert pricer.enumerate(gap, ~useless, None, 0.0, 10**5)
    assert {tuple(np.unique(links)) for links in np.split(pricer.routes.link, pricer.routes.first[1:-1])} == within


def test_rank_one_cuts_are_broken_by_their_point_and_by_no_partition():
    random, size, rows = np.random.default_rng(0), 9, Counter()

    def columns(paths):
        steps = [vertex for path in paths for vertex in (*path, size)]
        return Columns.of(np.cumsum([0, *(len(path) + 1 for path in paths)]), steps, steps)

    for seed in range(12):
        paths = [random.permutation(size)[: random.integers(2, 6)].tolist() for _ in range(60)]
        visits = np.array([np.bincount(path, minlength=size) for path in paths]).T
        values = linprog(-visits.sum(axis=0) * random.uniform(0.9, 1.1, len(paths)), visits, np.ones(size)).x
        paths, values = [path for path, value in zip(paths, values) if value > 1e-9], values[values > 1e-9]
        cuts = broken_cuts(columns(paths), values, size, 5, 50, seed)
        cuts = [with_memory(cut, columns(paths), np.zeros(size + 1, bool), bool(seed % 2), False, None) for cut in cuts]
        table, most = CutTable(cuts, size + 1), np.array([cut.most for cut in cuts])
        assert (values @ table.coefficients(columns(paths)) > most + 0.01).all()
        rows.update(len(cut.vertices) for cut in cuts)
        for _ in range(20):
            parts = [part.tolist() for part in np.split(random.permutation(size), np.sort(random.integers(1, size, 2)))]
            terms = table.coefficients(columns(parts))
            assert terms.tolist() == [[limited_coefficient(cut, part, size) for cut in cuts] for part in parts]
            assert (terms.sum(axis=0) <= most).all()
    assert rows.keys() == {3, 4, 5}


@pytest.mark.parametrize("shape", ["plain", "windows", "depots", "prizes", "penalty"])
def test_the_root_bound_is_that_of_all_routes_listed_and_cuts_only_raise_it(shape):
    problem = town(shape, 1, 8)
    routes = [(row, *route) for row, v in enumerate(problem.vehicles) for route in feasible_routes(problem, v)]
    nodes = np.flatnonzero(~problem.is_depot)
    visits = np.array([[node in seen for _, _, seen, _ in routes] for node in nodes], float)
    used = np.array([[row == own for own, *_ in routes] for row in range(len(problem.vehicles))], float)
    sides = [*np.ones(len(nodes)), *-1.0 * problem.required[nodes], *(vehicle.count for vehicle in problem.vehicles)]
    listed = linprog([cost for _, cost, _, _ in routes], np.vstack([visits, -visits, used]), sides).fun
    assert pf.root_bound(problem, "set-partitioning:capacity=no,rank_one=no") == pytest.approx(listed)
    assert listed - 1e-6 <= pf.root_bound(problem, "set-partitioning") <= optimum(problem) + 1e-6


class FewOddArcs:
    def build(self, model):
        model.add_rows("odd", model.arcs[np.arange(model.problem.num_arcs) % 3 == 1].sum() <= 1)

    def cost(self, problem, walks):
        return 0 if sum(arc % 3 == 1 for _, arcs in walks for arc in arcs) <= 1 else math.inf


class LazyOddArcs(FewOddArcs):
    def build(self, model):
        model.add_lazy("odd", self)

    def separate(self, point):
        return point.model.arcs[np.arange(point.model.problem.num_arcs) % 3 == 1].sum() <= 1


class Overtime:
    """Each vehicle beyond the first costs 7, and a visit to node 2 or 3 takes one permit at 4."""

    def build(self, model):
        more, permit = model.add_variables("more", 1), model.add_variables("permit", 1, upper=1, integer=True)
        model.add_rows("more", more >= model.used.sum() - 1)
        model.add_rows("permit", model.visits[np.array([2, 3])] <= permit)
        model.add_cost(7 * more + 4 * permit)

    def cost(self, problem, walks):
        visited = {problem.head[arc] for _, arcs in walks for arc in arcs}
        return 7 * max(0, len(walks) - 1) + 4 * bool(visited & {2, 3})


@pytest.mark.parametrize("part", [FewOddArcs(), LazyOddArcs(), Overtime()], ids=lambda part: type(part).__name__)
def test_a_users_rows_variables_and_lazy_cuts(part):
    changed = 0
    for kind, seed in itertools.product(FLEET_KINDS, range(5)):
        problem = random_problem(kind, seed, 6)
        if not problem.resource("time").has_negative_use:
            best = min((cost + part.cost(problem, walks) for cost, walks in solutions(problem)), default=math.inf)
            assert_optimal(
                pf.solve(problem, Formulation("mine", [RouteColumns(), part]), heuristic=seed % 2 == 0), best
            )
            changed += best != optimum(problem)
    assert changed > 10


def test_a_side_constraint_and_bounds_set_through_pulp():
    for seed in range(6):
        problem = random_problem("fleet", seed, 6)
        allowed = [cost for cost, walks in solutions(problem) if all(sum(arcs) % 3 for _, arcs in walks)]
        result = pf.solve(problem, "set-partitioning", accept=lambda route: sum(route.arcs) % 3 > 0)
        assert_optimal(result, min(allowed, default=math.inf))
    problem = town("plain", 0, 6)
    lp = pf.formulation("set-partitioning", edges=False).build(problem).to_pulp()
    lp.variablesDict()["arc_1_5"].lowBound = 1
    arc = problem.arcs_between("1", "5")[0]
    assert_optimal(pf.solve(lp), min(cost for cost, walks in solutions(problem) if any(arc in a for _, a in walks)))


@pytest.mark.long
def test_a_stop_at_any_moment_leaves_a_valid_bound(monkeypatch):
    bounds = set()
    for shape, looks in itertools.product(SHAPES, (0, 5, 12, 30, 45, 60, 80, 100, 130, 160, 250, 400)):
        problem, ticks = town(shape, 0), itertools.count()
        monkeypatch.setattr(Clock, "seconds", property(lambda _, ticks=ticks: float(next(ticks))))
        result = pf.solve(problem, "set-partitioning:enumeration=no", time_limit=looks, threads=1)
        assert result.bound is None or result.bound <= optimum(problem) + 1e-9
        assert result.objective is None or pf.check(problem, result).feasible
        if result.status == "feasible" and result.stats.get("pricing_rounds"):
            bounds.add(result.bound)
    assert len(bounds) > 3


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.long
def test_auto_hands_a_fleet_from_arc_flow_to_set_partitioning(threads, monkeypatch):
    monkeypatch.setattr(auto_fleet, "_FIRST_TURN", 0.0)
    ran = set()
    for shape in SHAPES:
        result = pf.solve(town(shape, 0), threads=threads)
        assert_optimal(result, optimum(town(shape, 0)))
        ran.add(result.stats["ran"][-1])
    assert "set-partitioning" in ran
    callable_penalty = replace(town("plain", 0, 7), penalty=Penalty("time", lambda total: total // 40))
    assert_optimal(pf.solve(callable_penalty, threads=threads), optimum(callable_penalty))


def test_compare_shows_its_root_bound_beside_the_others():
    table = pf.compare(EXAMPLES / "town.vrp", root_only=True).set_index("method")
    assert table.root_bound["set-partitioning"] >= table.root_bound.max() - 1e-6


def test_what_it_cannot_do_is_refused(tmp_path):
    problem = town("plain", 0, 5)
    assert "generates its columns" in pf.solve(problem, "set-partitioning:search=resolve").message
    with pytest.raises(pf.Unsupported, match="columns are generated"):
        pf.export(problem, "set-partitioning", tmp_path / "model.lp")
    with pytest.raises(pf.InputError, match="in place of ArcFlow"):
        Formulation("both", [ArcFlow(), RouteColumns()]).build(problem)
    with pytest.raises(pf.InputError, match="in place of ArcFlow"):
        Formulation("both", [RouteColumns(), ArcFlow()]).build(problem)
    with pytest.raises(pf.InputError, match="cut_rows"):
        pf.solve(problem, "set-partitioning:cut_rows=7")


@needs_instances
@pytest.mark.long
def test_public_fleets():
    for name, value in [("cvrplib/A-n44-k6.vrp", 937), ("solomon/RC101.txt", 1619.8), ("chao/p4.3.f.txt", -579)]:
        assert_optimal(pf.solve(pf.read(INSTANCES / name), "set-partitioning"), value)
