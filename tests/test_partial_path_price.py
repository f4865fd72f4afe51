import itertools
import math

import numpy as np
import pytest
from conftest import delivery, needs_instances, public, trap_cases
from oracle import SINGLE_KINDS, assert_optimal, optimum, random_problem
from scipy.optimize import linprog

import pathform as pf
from pathform.problems.generators import generate
from pathform.solvers.columns.pricing import Prices
from pathform.solvers.columns.rank_one import CutTable, RankOne
from pathform.solvers.common.run import Run
from pathform.solvers.pieces.pricing import PiecePricer
from pathform.solvers.pieces.scheme import scheme_of

SCHEMES = [
    "on=arcs,max=1",
    "on=arcs,max=3",
    "on=arcs,min=2,max=3",
    "on=arcs,min=3,max=5",
    "on=load,layers=2",
    "on=load,min=3",
    "on=load,max=7",
]
BARE = "capacity=no,heuristic=no,reduce=no"


@pytest.mark.parametrize("scheme", [*SCHEMES, "on=arcs,max=4,subset_rows=yes", "on=load,smoothing=0.5"])
def test_it_matches_enumeration(scheme):
    for kind, seed in itertools.product(SINGLE_KINDS, range(2)):
        problem = random_problem(kind, seed)
        assert_optimal(pf.solve(problem, f"partial-path-price:{scheme},{BARE if seed % 2 else ''}"), optimum(problem))


def test_trap_cases():
    checked = 0
    for problem, expected in trap_cases():
        if not problem.fleet:
            assert_optimal(pf.solve(problem, "partial-path-price:on=arcs,max=2,heuristic=no"), expected)
            checked += 1
    assert checked >= 14


def test_branching_and_subset_rows_on_larger_problems():
    nodes = cuts = 0
    for seed in range(4):
        problem = generate("pricing", seed, 14)
        result = pf.solve(problem, f"partial-path-price:on=load,layers=2,subset_rows=yes,{BARE}")
        assert_optimal(result, pf.solve(problem, "labeling").objective)
        nodes, cuts = nodes + result.stats["tree_nodes"], cuts + result.stats["cuts"].get("subset-row", 0)
    assert nodes > 8 and cuts > 0


@pytest.mark.parametrize(("least", "most"), [(0, 4), (2, 3), (3, 6)])
def test_pricing_finds_the_cheapest_piece_under_subset_row_charges(least, most):
    random = np.random.default_rng(0)
    for seed in range(12):
        problem = random_problem("negative", seed, 8)
        network = pf.formulation("arc-flow", edges=False).build(problem).network
        depot, tail, head = network.size, network.tail, network.head
        paths, pieces = [[link] for link in range(len(network))], []
        while paths:
            path = paths.pop()
            pieces += [path] * bool(len(path) >= least or tail[path[0]] == head[path[-1]] == depot)
            if len(path) < most and head[path[-1]] != depot:
                onward = np.flatnonzero(tail == head[path[-1]])
                paths += [[*path, link] for link in onward if head[link] == depot or head[link] not in tail[path]]
        cost, cut_duals = random.normal(-1, 2, len(network)), random.uniform(0, 3, 5)
        subsets = np.array([random.choice(depot, 3, replace=False) for _ in cut_duals])
        paid = [cut_duals @ [np.isin(tail[path], subset).sum() // 2 for subset in subsets] for path in pieces]
        scheme = scheme_of(network.lanes[0], "arcs", least, most, None)
        pricer = PiecePricer(network, scheme, Run(problem))
        table = CutTable([RankOne(tuple(subset), (1, 1, 1), 2) for subset in subsets], depot + 1)
        (found,) = pricer.price(Prices(cost, np.ones(len(cost), bool), table.pack(cut_duals)), 0.0, stage=1).least
        assert found == pytest.approx(min(0, *(cost[path].sum() + extra for path, extra in zip(pieces, paid))))


def listed_master(problem, pieces):
    """The LP value of the paper's master with every column and every subtour cut written out."""
    vehicle = problem.vehicles[0]
    transit = [node for node in range(problem.num_nodes) if node not in (vehicle.start, vehicle.end)]
    tail, head = problem.tail, problem.head
    usable = [
        a
        for a in range(problem.num_arcs)
        if tail[a] in (vehicle.start, *transit) and head[a] in (vehicle.end, *transit) and tail[a] != head[a]
    ]
    length = (
        np.ones(problem.num_arcs)
        if pieces["on"] == "arcs"
        else problem.resource("load").node_use[head] * ((head != vehicle.start) | (not vehicle.closed))
    )
    paths, columns = [[arc] for arc in usable], []
    while paths:
        path = paths.pop()
        if length[path].sum() <= pieces["max"]:
            whole = tail[path[0]] == vehicle.start and head[path[-1]] == vehicle.end
            columns += [np.bincount(path, minlength=problem.num_arcs)] * bool(
                whole or length[path].sum() >= pieces["min"]
            )
            seen = set(tail[path]) & set(transit)
            paths += [[*path, a] for a in usable if tail[a] == head[path[-1]] != vehicle.end and head[a] not in seen]
    if not columns:
        return math.inf
    x, ends = np.array(columns).T, {vehicle.start, vehicle.end}
    on_arcs = lambda arc, node: (arc + node[head] * np.isin(head, transit)) @ x  # noqa: E731
    equal = [((tail == vehicle.start) @ x, 1), *(((tail == v) @ x - (head == v) @ x, 0) for v in transit)]
    below = [(np.ones(len(columns)), pieces["count"]), *(((tail == v) @ x, 1) for v in transit)]
    for item in problem.resources:
        if vehicle.limit(item.name).upper < math.inf:
            below.append(
                (on_arcs(item.arc_use, item.node_use), vehicle.limit(item.name).upper - item.node_use[list(ends)].sum())
            )
    for size in range(2, len(transit) + 1):
        for nodes in itertools.combinations(transit, size):
            leaving = (np.isin(tail, nodes) & ~np.isin(head, nodes)) @ x
            below += [((tail == v) @ x - leaving, 0) for v in nodes]
    lp = linprog(on_arcs(problem.cost, problem.node_cost), *map(np.array, zip(*below)), *map(np.array, zip(*equal)))
    return lp.fun + problem.node_cost[list(ends)].sum() if lp.status == 0 else math.inf


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_root_bound_is_that_of_the_listed_master_and_never_below_arc_flow(scheme):
    for kind, seed in itertools.product(["negative", "tour", "symmetric", "parallel"], range(2)):
        problem = random_problem(kind, seed, 7)
        result = pf.solve(problem, f"partial-path-price:{scheme},{BARE}", root_only=True)
        bound = math.inf if result.root_bound is None else result.root_bound
        assert bound == pytest.approx(listed_master(problem, result.stats["pieces"]), abs=1e-3), problem
        assert bound >= pf.root_bound(problem, "arc-flow:capacity=no,multistar=no,covers=no,matching=no") - 1e-3


def test_the_smallest_known_problem_with_a_strictly_better_bound():
    """Four nodes and six arcs, none of which resource bounds can remove.

    The tour 0 3 2 0 costs -4 with load 2, and 0 1 3 2 0 costs -5 with load 4, against a limit of 3. Arc-flow takes
    half of each. A feasible tour has at most three arcs and so is one piece, which the cheap tour is not.
    """
    cost = np.full((4, 4), np.inf)
    cost[0, 1], cost[1, 3], cost[3, 0], cost[0, 3], cost[3, 2], cost[2, 0] = 1, -3, -1, -1, -1, -2
    problem = pf.Problem.from_matrix(cost, {"load": [0, 2, 1, 1]}, source=0, target=0, limits={"load": 3})
    assert pf.root_bound(problem, "arc-flow:multistar=no,covers=no", reduce=True) == pytest.approx(-4.5)
    assert pf.root_bound(problem, "partial-path-price:on=arcs,max=3,capacity=no", reduce=True) == pytest.approx(-4)


def test_lengths_that_could_lose_a_route_are_refused():
    for scheme in ("on=arcs,min=3,max=4", "on=load,max=2", "max=9,layers=3"):
        with pytest.raises(pf.InputError, match="max"):
            pf.solve(delivery(), f"partial-path-price:{scheme}")


@needs_instances
@pytest.mark.long
def test_an_instance_of_the_paper():
    for problem, expected in public("spprclib/P-n50-k8-19"):
        assert_optimal(pf.solve(problem, "partial-path-price"), expected)
