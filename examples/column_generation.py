"""The set-partitioning bound of a vehicle routing problem, by column generation on HiGHS.

    python examples/column_generation.py [FILE [CUSTOMERS]]

FILE is a CVRPLIB or Solomon file. Without one, the two small files beside this script are used.
"""

import sys
from pathlib import Path

import highspy
import numpy as np

import pathform as pf
from pathform.pricing import Pricer


def set_partitioning_bound(problem: pf.Problem) -> tuple[float, list[np.ndarray]]:
    """The LP value, inf if the LP is infeasible, and the node costs of each round. The vehicles must be identical."""
    customers, depot = np.flatnonzero(problem.required), problem.vehicles[0].start
    row_of = np.zeros(problem.num_nodes, np.int32)
    row_of[customers], row_of[depot] = np.arange(len(customers)), len(customers)

    # One row for each customer, then one for the size of the fleet. Costly dummy columns make the first LP feasible.
    master = highspy.Highs()
    master.silent()
    for _ in customers:
        master.addRow(1, 1, 0, [], [])
    master.addRow(0, len(problem.routes), 0, [], [])
    for row in range(len(customers)):
        master.addCol(100 * np.abs(problem.cost).max() * len(customers), 0, np.inf, 1, [row], [1])

    pricer, rounds = Pricer(problem), []
    while True:
        master.run()
        duals = np.array(master.getSolution().row_dual)
        node_cost = problem.node_cost - duals[row_of]  # a route touches the depot once, and so pays the fleet's dual
        rounds.append(node_cost)
        columns = pricer.price(node_cost, k=30, exact=False).columns or pricer.price(node_cost, k=30).columns
        if not columns:
            dummies = master.getSolution().col_value[: len(customers)]
            return np.inf if max(dummies) > 1e-9 else master.getObjectiveValue(), rounds
        for column in columns:
            rows = row_of[column.nodes[:-1]]
            master.addCol(column.route.cost, 0, np.inf, len(rows), rows, np.ones(len(rows)))


if __name__ == "__main__":
    files = sys.argv[1:2] or [str(Path(__file__).with_name(name)) for name in ("town.vrp", "windows.txt")]
    for file in files:
        problem = pf.read(file, first=int(sys.argv[2]) if len(sys.argv) > 2 else None)
        bound, rounds = set_partitioning_bound(problem)
        print(f"{problem.name}: bound {bound:.3f} after {len(rounds)} rounds of pricing")
