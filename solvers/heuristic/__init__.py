"""Primal heuristics: annealing, neighbour lists for one long route, and PyVRP's search beside an exact method."""
