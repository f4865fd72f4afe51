"""The cost of lateness."""

import numpy as np

from ...problems.rules import lateness
from ..model import Model
from ..parts.tracking import each_measure, totals_at


class Lateness:
    """Lateness, for each lane. t is the time at a node, and y says that the lane visits it.

    objective:   + Σ (late cost)·z
    lateness_*:  z ≥ t − due·y    for each node with a due value
    late_*:      z ≥ 0            by how much service is late
    """

    implied = True
    enforces = (lateness.SoftDeadlines.name,)

    def build(self, model: Model) -> None:
        for resource, number, lane, name in each_measure(model):
            if resource.due is None:
                continue
            at, (time, driven, _, most) = totals_at(model, resource, number)
            due, rate = (values[at] for values in lateness.deadlines(lane, resource))
            can = np.flatnonzero((most > due) & (rate > 0))
            late = model.add_variables(f"late_{name}", len(can), upper=(most - due)[can] * (1 + 1e-12))
            model.add_rows(f"lateness_{name}", late >= time[can] - due[can] * driven[can])
            model.add_cost(rate[can] * late, surcharge=False)
