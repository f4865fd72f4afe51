"""Iterated local search on PyVRP's moves, for the fleets that PyVRP can state."""
