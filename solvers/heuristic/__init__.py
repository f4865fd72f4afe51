"""The primal heuristic: construction and local search for an early upper bound, also guided by an LP point."""
