"""A fleet in the whole numbers that PyVRP takes, and the way back to walks. This file does not need PyVRP itself."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....problems.assignment import Walk
from ....problems.lane import Lane
from ....problems.numerics.arrays import Ints
from ....problems.pairs import simple_pairs
from ....problems.rules import capacity, pairs, span, windows
from ....problems.rules.rule import Trait
from .integer_costs import IntegerCosts, integer_costs
from .integer_limits import Limits, integer_limits
from .locations import Locations, groups_of, locations_of

Tour = tuple[int, list[int]]
"""A group, and the transit locations that one of its vehicles visits."""

_MOST_LOCATIONS = 4000
_CELL, _CELL_OF_MATRIX = 60, 40  # bytes at the peak: in any case, and for each matrix of distances
_MEMORY_SHARE = 0.5
_STATED = (pairs.Pairs, capacity.RisingAndFalling, span.WaitingSpan, windows.WindowChoice)
"""The rules with a state that have a form in PyVRP."""


class Translation(NamedTuple):
    """Routes that are feasible in these numbers, and that `walks` takes back, are feasible in the problem."""

    places: Locations
    limits: Limits
    costs: IntegerCosts

    def profiles(self) -> tuple[Ints, Ints]:
        """Groups with the same distances, durations and skills share a profile: a group of each, and each group's."""
        duration = self.limits.duration
        pace = 0 * self.costs.profile if duration is None else duration.pace
        keys = np.column_stack([self.costs.profile, pace, self.places.barred[:, : self.places.size]])
        _, examples, profile = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        return examples, profile.ravel()

    def arcs(self, group: int, visits: list[int]) -> list[int] | None:
        """None if one is missing, or a skill is lacking."""
        start = self.places.size + 2 * group
        arcs = self.places.arc[[start, *visits], [*visits, start + 1]].tolist()
        return None if min(arcs) < 0 or self.places.barred[group, visits].any() else arcs

    def walks(self, tours: Sequence[Tour]) -> list[Walk] | None:
        """None if a tour needs an arc that is missing or a skill that is lacking, or if too few vehicles are used."""
        places, used, walks = self.places, Counter[int](), list[Walk]()
        for group, visits in tours:
            if (arcs := self.arcs(group, visits)) is None:
                return None
            lane = places.groups[group].lane  # whose vehicles that must be used get the first routes
            drivers = [driver for item in places.groups if item.lane == lane for driver in item.drivers]
            walks.append((drivers[used[lane]], arcs))
            used[lane] += 1
        return None if any(group.must and used[group.lane] < len(group.drivers) for group in places.groups) else walks

    def tours(self, walks: Sequence[Walk]) -> list[Tour]:
        places = self.places
        lane_of = {driver: group.lane for group in places.groups for driver in group.drivers}
        free: dict[int, list[int]] = {}
        for number, group in reversed(list(enumerate(places.groups))):
            free.setdefault(group.lane, []).extend([number] * len(group.drivers))
        transit, head = places.node[: places.size], places.problem.head
        return [
            (free[lane_of[driver]].pop(), np.searchsorted(transit, head[list(arcs[:-1])]).tolist())
            for driver, arcs in walks
            if len(arcs) > 1
        ]


def translate(lanes: Sequence[Lane], memory: float = np.inf, frugal: bool = False) -> Translation | None:
    """None where PyVRP cannot state the problem, or not within `memory` bytes.

    It cannot state a single route that must be driven, a penalty, lateness, pairs other than a pickup and its delivery,
    or what `integer_limits` refuses.

    All of the problem's arcs are taken, also those that the lanes have lost: local search passes through them.
    Of parallel arcs it takes the cheapest or, if `frugal`, the one that uses least.
    """
    problem, groups = lanes[0].problem, groups_of(lanes)
    count = problem.num_nodes + 2 * len(groups)
    most_matrices = (_MEMORY_SHARE * memory / count**2 - _CELL) / _CELL_OF_MATRIX
    if not problem.fleet or problem.penalty or problem.is_depot.all() or count > _MOST_LOCATIONS or most_matrices < 1:
        return None
    stated = all(Trait.IN_LANE in own or isinstance(rule, _STATED) for rule, own in problem.traits.items())
    if not stated or len(simple_pairs(problem.pairs)) < len(problem.pairs):
        return None
    places = locations_of(problem, groups, frugal)
    limits = integer_limits(places)
    if limits is None or not limits.usable.any():
        return None
    if limits.duration is not None:  # PyVRP has no window that closes before time begins
        shut = (places.arc >= 0) & (limits.duration.closes < 0)
        places = places._replace(arc=np.where(shut, -1, places.arc), missing=places.missing | shut)
    costs = integer_costs(places, limits, most_matrices)
    if costs is None and limits.distance is not None and limits.duration is None:
        limits = limits._replace(duration=limits.distance, distance=None)
        costs = integer_costs(places, limits, most_matrices)
    if costs is None:
        return None
    translation = Translation(places, limits, costs)
    return translation if len(translation.profiles()[0]) <= most_matrices else None
