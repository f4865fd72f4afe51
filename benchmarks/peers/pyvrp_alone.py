"""PyVRP 0.14 with its default settings: one thread, the whole time, and no bound."""

import time
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxRuntime

from pathform.problems import Problem, Vehicle

from .fleet import Fleet, checked

_OPEN = np.iinfo(np.int64).max
_BARRED = 10_000


def _scale(*arrays: Any) -> int:
    """It takes whole numbers only. Its own benchmarks have units, tenths, or else thousandths."""
    values = np.concatenate([np.ravel(array) for array in arrays])
    return next((scale for scale in (1, 10) if np.allclose(scale * values, np.rint(scale * values), 0, 1e-6)), 1000)


def _profile(problem: Problem, vehicle: Vehicle) -> tuple[float, tuple[int, ...]]:
    return vehicle.factor_cost, tuple(np.flatnonzero(problem.barred(vehicle)).tolist())


def _data(problem: Problem) -> Any:
    """Times are rounded up and their limits down, so that whatever it finds is feasible.

    Without costs on the arcs its search has nothing to shorten and ends far from the best, so it gets small ones.
    """
    fleet, depots = Fleet.of(problem), np.flatnonzero(problem.is_depot).tolist()
    profiles = sorted({_profile(problem, vehicle) for vehicle in problem.vehicles})
    costs = [factor * (fleet.cost if fleet.cost.any() else fleet.travel / 10) for factor, _ in profiles]
    deliveries = fleet.load.node_use if fleet.load.drop is None else fleet.load.drop
    fixed_costs = [vehicle.fixed_cost for vehicle in problem.vehicles]
    scale = _scale(*costs, fleet.travel, fleet.time.node_use, problem.node_cost, fixed_costs)

    def up(values: Any) -> Any:
        return np.ceil(scale * np.maximum(values, 0) - 1e-6).astype(np.int64)

    def down(limit: float) -> int:
        return int(scale * limit + 1e-6) if limit < np.inf else _OPEN

    def times(node: int) -> dict[str, Any]:
        opens, service = int(up(fleet.time.earliest[node])), int(up(fleet.time.node_use[node]))
        return {"tw_early": opens, "tw_late": down(fleet.time.latest[node]), "service_duration": service}

    def barring(matrix: Any, nodes: tuple[int, ...]) -> Any:
        """Its way to keep a vehicle from a node: the arcs there are longer than any day."""
        matrix[:, list(nodes)] = scale * _BARRED
        np.fill_diagonal(matrix, 0)
        return matrix

    clients = [
        pyvrp.Client(
            node,
            delivery=[int(up(deliveries[node]))] if fleet.load.name else [],
            prize=round(-scale * problem.node_cost[node]),
            required=bool(problem.required[node]),
            **times(node),
        )
        for node in np.flatnonzero(~problem.is_depot).tolist()
    ]
    vehicles = [
        pyvrp.VehicleType(
            copies,
            capacity=[down(min(vehicle.limit("load").upper, vehicle.capacity.get("load", np.inf)))]
            if fleet.load.name
            else [],
            start_depot=depots.index(vehicle.start),
            end_depot=depots.index(vehicle.end),
            fixed_cost=round(scale * vehicle.fixed_cost),
            tw_early=int(up(vehicle.earliest_start(fleet.time.name))),
            tw_late=down(vehicle.limit(fleet.time.name).upper),
            shift_duration=down(vehicle.span.get(fleet.time.name, np.inf)),
            profile=profiles.index(_profile(problem, vehicle)),
        )
        for vehicle, copies in zip(problem.vehicles, problem.copies)
    ]
    points = np.zeros((problem.num_nodes, 2)) if problem.coordinates is None else problem.coordinates
    return pyvrp.ProblemData(
        [pyvrp.Location(x, y) for x, y in points.tolist()],
        clients,
        [pyvrp.Depot(node, **times(node)) for node in depots],
        vehicles,
        [barring(np.rint(scale * cost).astype(np.int64), barred) for cost, (_, barred) in zip(costs, profiles)],
        [barring(up(fleet.travel), barred) for _, barred in profiles],
    )


def solve(problem: Problem, seconds: float) -> dict[str, Any]:
    began = time.perf_counter()
    data = _data(problem)
    result = pyvrp.solve(data, MaxRuntime(seconds - (time.perf_counter() - began)), collect_stats=False)
    row = {"status": "unknown", "seconds": time.perf_counter() - began, "stats": {"iterations": result.num_iterations}}
    if not result.is_feasible():
        return row
    customers = np.flatnonzero(~problem.is_depot).tolist()
    routes = [
        (route.vehicle_type(), [customers[stop.idx] for stop in route if stop.is_client()])
        for route in result.best.routes()
    ]
    return row | {"status": "feasible", "objective": checked(problem, routes)}
