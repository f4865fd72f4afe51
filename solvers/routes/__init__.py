"""Whole routes, priced as ng-routes: the columns of `set-partitioning`, and the bounds of `tour-labeling`."""
