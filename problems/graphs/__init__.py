"""Shortest paths, and what they say about the arcs that a route can use."""
