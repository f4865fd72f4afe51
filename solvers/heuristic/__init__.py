"""Primal heuristics: annealing, also guided by an LP point, and PyVRP's search, which runs beside an exact method."""
