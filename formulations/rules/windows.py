"""Several windows at one node."""

import numpy as np

from ...problems.numerics.arrays import Ints, offsets, ranges
from ...problems.numerics.divisors import padded, round_down
from ...problems.rules import windows
from ..model import Model
from ..parts.tracking import each_measure, totals_at


class SeveralWindows:
    """Several windows, for each lane. t is the time at a node, and y says that the lane visits it.

    after_pause_*:  b ∈ {0, 1}                       whether service begins after a pause between two windows
    pause_*:        b ≤ y                            for each pause
    reopen_*:       t ≥ least·(y − b) + reopens·b    for each pause
    close_*:        t ≤ closes·(y − b) + most·b      for each pause
    """

    implied = True
    enforces = (windows.WindowChoice.name,)

    def build(self, model: Model) -> None:
        for resource, number, lane, name in each_measure(model):
            node, closes, reopens = windows.pauses(lane, resource)
            if not len(node):
                continue
            at, (time, driven, least, most) = totals_at(model, resource, number)
            (pause, place), step = _matches(node, at, lane.size), model.problem.precision(resource).step
            time, driven, least, most = time[place], driven[place], least[place], most[place]
            closes = np.minimum(round_down(closes[pause], step), most)
            possible = reopens[pause] <= padded(most, step)
            later = model.add_variables(f"after_pause_{name}", len(place), 0, possible, integer=True, priority=-1)
            model.add_rows(f"pause_{name}", later <= driven)
            model.add_rows(
                f"reopen_{name}", time >= least * driven + (reopens[pause] - least).clip(min=0) * possible * later
            )
            model.add_rows(f"close_{name}", time <= closes * driven + (most - closes) * later)


def _matches(keys: Ints, places: Ints, size: int) -> tuple[Ints, Ints]:
    """All positions in `keys` and in `places` at which the two are equal."""
    first = offsets(places, size)
    count = np.diff(first)[keys]
    return np.repeat(np.arange(len(keys)), count), np.argsort(places, kind="stable")[ranges(first[keys], count)]
