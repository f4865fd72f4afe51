"""Filter-and-dive (Gualandi and Malucelli): shortest paths with resource limits and a penalty, on large graphs."""
