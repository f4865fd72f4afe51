"""Many solves at once: jobs, the one runner behind `compare` and `batch`, and the results table."""
