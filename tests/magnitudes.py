"""Seeded problems with large, tiny and mixed numbers, and a verdict on any result for them.

`python tests/magnitudes.py FIRST COUNT [METHOD…]` solves each of that many cases with two methods in rotation, or
with those named, and prints the counts.
"""

import math
import sys
from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
from oracle import KINDS, exact_cost, exact_optimum, random_problem, typed

import pathform as pf
from pathform.formulations import Formulation, RouteColumns
from pathform.problems import Limit, Penalty, Resource
from pathform.problems.penalty import Piecewise, Quadratic, Steps

FORMULATIONS = ["arc-flow", "mtz", "single-commodity", "multi-commodity", "resource-flow", "resource-cumul"]
METHODS = [*FORMULATIONS, "partial-path", "partial-path-price", "labeling", "filter-dive", "auto", "own"]
METHODS += ["set-partitioning", "own-routes", "tour-labeling"]
SOLVERS = ["cbc", "glpk"]
USES = ["plain", "stamps", "large", "mixed", "tiny", "nine-decimals", "cents", "middling", "computed"]
COSTS = ["plain", "large", "mixed", "tiny", "nine-decimals", "cents", "cancelling", "middling", "computed"]


def _spread(regime, random):
    """A function that takes small whole numbers to the exact numbers of a regime, and the step of those."""
    power = int(random.integers(6, 14))

    def draw(low, high):
        return int(random.integers(low, high + 1))

    return {
        "large": (lambda k: k * 10 ** min(power, 12) + draw(0, 9) * (k != 0), 1),
        "middling": (lambda k: k * 10 ** (power // 2 - 1) + draw(0, 3) * (k != 0), 1),
        "mixed": (lambda k: k + (draw(1, 9) * 10**power + draw(0, 20)) * (random.random() < 0.3), 1),
        "computed": (lambda k: typed((k + random.random()) * 10.0 ** (3 * power - 28)), 10.0 ** (3 * power - 32)),
        "tiny": (lambda k: Fraction(k, 10**power), Fraction(1, 10**power)),
        "nine-decimals": (lambda k: k // 3 + Fraction(draw(0, 9), 10**9), Fraction(1, 10**9)),
        "cents": (lambda k: k // 4 * 10 ** min(power, 11) + Fraction(draw(0, 99), 100), Fraction(1, 100)),
    }.get(regime, (lambda k: k, 1))


def _mapped(problem, values, spread):
    """Equal values on the two directions of an edge stay equal, and so do zeros throughout."""
    if not np.any(values):
        return values
    ends = np.sort([problem.tail, problem.head], axis=0).T.tolist() if len(values) == problem.num_arcs else None
    keys = [(value, *(ends[at] if ends else [at])) for at, value in enumerate(np.rint(values).astype(int).tolist())]
    new = {key: spread(key[0]) for key in keys}
    return np.array([float(new[key]) for key in keys])


def _walk(problem, resource, random):
    """The arrival at each node of a random route that ignores all bounds, and its total."""
    vehicle = problem.vehicles[0]
    node, seen, arrivals = vehicle.start, set(), {}
    total = max(0, typed(resource.earliest[node])) + typed(resource.node_use[node])
    while len(arcs := [a for a in np.flatnonzero(problem.tail == node) if problem.head[a] not in seen | {node}]):
        arc = random.choice(arcs)
        node = int(problem.head[arc])
        arrivals[node] = max(total + typed(resource.arc_use[arc]), typed(resource.earliest[node]))
        total = arrivals[node] + typed(resource.node_use[node]) * (node != vehicle.start)
        seen |= {node} | ({vehicle.start} - {vehicle.end})
        if node == vehicle.end:
            break
    return arrivals, total


def _with_uses(problem, name, regime, random):
    """Each bound lies on a route's total, or one step beside it, where it is hardest to tell."""
    spread, step = _spread(regime, random)
    old = problem.resource(name)
    arc_use, node_use = (_mapped(problem, use, spread) for use in (old.arc_use, old.node_use))
    stamp = (regime == "stamps") * int(random.choice([1_790_000_000, 1_790_000_000_000]))
    earliest = np.array([float(stamp + spread(round(t))) if t > -math.inf else t for t in old.earliest.tolist()])
    if stamp and old.has_windows and random.random() < 0.5:
        earliest[problem.is_depot] = stamp
    new = Resource(name, arc_use, node_use, earliest)

    def near(total):
        return float(total + step * int(random.choice([-1, 1] if regime == "computed" else [-1, 0, 1])))

    def total():
        return near(_walk(problem, new, random)[1])

    walks = [_walk(problem, new, random)[0] for _ in range(3)]
    latest = np.full(problem.num_nodes, np.inf)
    for node in np.flatnonzero(np.isfinite(old.latest) & ~problem.is_depot):
        latest[node] = max(earliest[node], near(max(walk.get(node, -1) for walk in walks)))
    new = replace(new, latest=np.where(latest < 0, np.inf, latest))

    def limit(given):
        low, high = sorted([total(), total()])
        lower = low if given.lower > -math.inf else -math.inf
        return Limit(lower, high if given.upper < math.inf and random.random() < 0.85 else math.inf)

    vehicles = [replace(v, limits={**v.limits, name: limit(v.limit(name))}) for v in problem.vehicles]
    penalty = problem.penalty
    if penalty and penalty.resource == name and isinstance(penalty.function, Steps | Piecewise):
        at = sorted({total() for _ in penalty.function.at} | {near(stamp + 5 * step), near(stamp + 9 * step)})
        at = at[: len(penalty.function.at)]
        penalty = Penalty(name, type(penalty.function)(tuple(at), penalty.function.value[: len(at)]))
    resources = tuple(new if item is old else item for item in problem.resources)
    return replace(problem, resources=resources, vehicles=vehicles, penalty=penalty)


def _with_costs(problem, regime, random):
    spread, _ = _spread(regime, random)
    cost, node_cost = (_mapped(problem, values, spread) for values in (problem.cost, problem.node_cost))
    if regime == "cancelling":
        power = int(random.integers(8, 14))
        cents = 100 if power < 13 else 1
        toll = [10**power * int(random.random() < 0.7) for _ in problem.names]
        cost = [float(toll[head] + Fraction(round(c * 37), cents)) for c, head in zip(cost, problem.head)]
        node_cost = [float(Fraction(round(c * 37), cents) - own) for c, own in zip(node_cost, toll)]
    vehicles = [replace(item, fixed_cost=float(spread(round(item.fixed_cost)))) for item in problem.vehicles]
    return replace(problem, cost=cost, node_cost=node_cost, vehicles=vehicles)


def case(seed):
    random = np.random.default_rng([seed, 13])
    uses, costs = "plain", "plain"
    while uses == costs == "plain":
        uses, costs = (str(random.choice(names)) if random.random() < 0.75 else "plain" for names in (USES, COSTS))
    kinds = ["windows", "windows-penalty", "fleet-windows", "mixed", "fleet-mixed"] if uses == "stamps" else KINDS
    problem = random_problem.__wrapped__(str(random.choice(kinds)), seed)
    if not problem.fleet and random.random() < 0.4:  # one for filter-dive
        problem = replace(problem, cost=abs(problem.cost) + 5, node_cost=problem.node_cost.clip(min=-5))
        problem = replace(problem, required=np.zeros(problem.num_nodes))
    problem = _with_uses(problem, "time", uses, random)
    if uses != "stamps" and random.random() < 0.5:
        problem = _with_uses(problem, "load", uses, random)
    if problem.penalty and isinstance(problem.penalty.function, Quadratic) and random.random() < 0.5:
        size = max(np.abs(problem.resource("time").arc_use).max(), 1e-30)
        problem = replace(problem, penalty=Penalty("time", Quadratic(float(f"{5 / size**2:.1g}"))))
    return replace(_with_costs(problem, costs, random), name=f"{problem.name}, uses {uses}, costs {costs}")


class Restated:
    """The first vehicle's upper limit on load once more, as a user would state it."""

    def build(self, model):
        vehicle = model.problem.vehicles[0]
        if not model.problem.fleet and vehicle.limit("load").upper < math.inf:
            model.add_rows("mine", model.total("load") <= vehicle.limit("load").upper)


def solve(problem, method, seed):
    """With options that vary with the seed. `own` and `own-routes` have a user's part, and so the stated units."""
    random, options = np.random.default_rng([seed, [*METHODS, *SOLVERS].index(method)]), {}
    if method in SOLVERS:
        method, options = str(random.choice(FORMULATIONS)), {"solver": method, "heuristic": False}
        return pf.solve(problem, method, time_limit=20, threads=1, **options)
    if method in (*FORMULATIONS, "partial-path", "partial-path-price", "own", "set-partitioning", "own-routes"):
        options = {"heuristic": random.random() < 0.3, "reduce": random.random() < 0.5}
    if method in (*FORMULATIONS, "own"):
        options["search"] = str(random.choice(["auto", "auto", "tree", "resolve"]))
    if method == "own":
        method = Formulation("own", [*pf.formulation(str(random.choice(FORMULATIONS))).parts, Restated()])
    if method == "own-routes":
        method = Formulation("own", [RouteColumns(), Restated()])
    if method == "labeling":
        options = {"direction": str(random.choice(["auto", "both", "forward"])), "bounds": random.random() < 0.8}
    return pf.solve(problem, method, time_limit=20, threads=1, **options)


def verdict(result):
    """`right`, `unsupported` or `stopped`; else what is wrong."""
    problem, best = result.problem, exact_optimum(result.problem)
    if result.status == "unsupported":
        return "unsupported"
    vehicles = {vehicle.name: vehicle for vehicle in problem.routes}
    costs = [exact_cost(problem, vehicles[route.vehicle], route.arcs) for route in result.routes]
    if None in costs:
        return "an infeasible route"
    cost = math.inf if result.objective is None else sum(costs)
    if result.objective is not None and result.objective != float(cost):
        return "a wrong objective"
    allowance = 0
    if best < math.inf and (
        "costs computed" in problem.name or isinstance(getattr(problem.penalty, "function", 0), Quadratic | Piecewise)
    ):
        allowance = _allowance(problem, best)
    if result.status in ("optimal", "infeasible"):
        return "right" if cost <= best + allowance else f"a false proof: {result.objective} for {float(best)}"
    if result.bound is not None and result.bound > float(best + allowance) + 1e-15 * abs(best):
        return "a false bound"
    return "stopped" if "no proof" in result.message else f"stopped without a reason: {result.message}"


def _allowance(problem, best):
    """What docs/results.md allows where costs have no step, or a penalty is quadratic or piecewise."""
    costs = [*problem.cost, *problem.node_cost, *(vehicle.fixed_cost for vehicle in problem.vehicles)]
    step = Fraction(1, math.lcm(*(Fraction(typed(cost)).denominator for cost in costs)))
    step *= math.gcd(*(int(typed(cost) / step) for cost in costs)) or 1
    step = math.inf if "costs computed" in problem.name else step
    return max(min(step / 4, 1e-12 * (abs(best) + 2 * np.abs(costs).sum())), 1e-15 * abs(best))


if __name__ == "__main__":
    counts, (first, count) = Counter(), map(int, sys.argv[1:3])
    for seed in range(first, first + count):
        problem = case(seed)
        for method in sys.argv[3:] or METHODS[seed % 7 :: 7]:
            try:
                result = solve(problem, method, seed)
                found, message = verdict(result), result.message
            except Exception as error:
                found, message = "a crash", repr(error)
            counts[found.partition(":")[0]] += 1
            if found not in ("right", "unsupported"):
                print(seed, method, problem.name, found, message, sep="; ", flush=True)
    print(dict(counts))
