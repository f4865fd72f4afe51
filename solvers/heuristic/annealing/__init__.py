"""Ruin and recreate under simulated annealing, on dense matrices. It follows every rule that has a step."""
