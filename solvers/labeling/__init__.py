"""Labeling for elementary shortest paths with resources: the engine behind `labeling`, pricing and more."""
