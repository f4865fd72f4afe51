"""A bound that takes no time: each node that is visited is entered by some arc."""

import math

import numpy as np

from ...problems.grain import ULP
from .curve import curve_of
from .run import Run


def degree_bound(run: Run) -> float:
    """For a fleet with no callable penalty. It is inf if a required node has no arc into it."""
    problem, entering = run.problem, np.full(run.problem.num_nodes + 1, np.inf)
    terms = []
    for lane in run.lanes:
        own = np.full(lane.size, np.inf)
        np.minimum.at(own, lane.head, lane.cost)
        entering, ends = np.minimum(entering, own), lane.start_cost + own[lane.target] + curve_of(problem).base
        if vehicles := lane.count if ends < 0 else lane.least:
            terms.append(vehicles * ends)
    terms += np.where(problem.required, entering[:-1], entering[:-1].clip(max=0)).tolist()
    return math.fsum(terms) - 4 * ULP * math.fsum(abs(term) for term in terms if term < math.inf)
