"""`python -m benchmarks NAME` measures what is not stored yet, and writes the tables in docs/benchmarks.md."""

import argparse

from . import (
    branch_and_cut,
    choice,
    days,
    filter_dive,
    fleets,
    labeling,
    overheads,
    own_rules,
    partial_paths,
    ranking,
    rules,
    tours,
)
from .harness import Harness
from .tables import publish

BENCHMARKS = {
    "branch-and-cut": branch_and_cut.against_peers,
    "components": branch_and_cut.components,
    "fleets": fleets.against_peers,
    "fleet-parts": fleets.parts,
    "rules": rules.tables,
    "days": days.against_pyvrp,
    "own-rules": own_rules.tables,
    "tours": tours.tables,
    "choice": choice.against_single_methods,
    "labeling": labeling.against_peers,
    "filter-dive": filter_dive.tables,
    "partial-paths": partial_paths.paper_tables,
    "root-gap": partial_paths.root_gap,
    "ranking": ranking.against_solves,
    "scale": overheads.scale,
    "batch": overheads.batch,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("name", choices=BENCHMARKS)
    parser.add_argument("--jobs", type=int, default=1, help="measurements at a time; at most one for each core")
    parser.add_argument(
        "--again", metavar="WHAT", help="measure stored rows anew: ours, all, or a part of a solver's name"
    )
    parser.add_argument(
        "--only",
        metavar="TEXT",
        action="append",
        default=[],
        help="measure only rows with this in the name of their instance or solver, and keep the rest; all must fit",
    )
    arguments = parser.parse_args()
    text = BENCHMARKS[arguments.name](Harness(arguments.name, arguments.jobs, arguments.again, tuple(arguments.only)))
    publish(arguments.name, text)
    print(text)
