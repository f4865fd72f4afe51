"""The solvers. Each takes a `Run` and leaves its best checked solution and its bound there."""

__all__: list[str] = []
