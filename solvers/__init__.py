"""The solvers. Each takes a `Run`, and leaves its best checked solution and its bound there.

The folders import each other in one direction only: common, backends, bounds, heuristic, labeling, dive, tree,
columns, pieces, routes. `milp` solves a formulation with them.
"""

__all__: list[str] = []
