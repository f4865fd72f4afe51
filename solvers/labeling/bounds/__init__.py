"""Completion bounds: what the rest of a path costs at least."""
