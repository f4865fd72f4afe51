"""Labeling for shortest paths with resources: the engine behind `labeling`, pricing and more.

`labeler` runs the rounds, each a sweep of one `direction` or both. The kernels are `extension`, `dominance`, `buckets`,
`join` and `completion`. Labels that remember all their nodes are in `sets`, which `set_search` runs.
"""
