"""Other solvers, each modelled as its own documentation advises. `solve(problem, seconds)` returns a row."""
