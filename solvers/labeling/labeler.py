"""The rounds of labeling: relax, bound, tighten, until the best relaxed path is elementary."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Protocol

import numpy as np

from ...problems.graphs.paths import shortest
from ...problems.numerics.arrays import Bools, Ints
from ..common.clock import Clock, Stopped
from .bounds.waypoints import MOST_WAYPOINTS, least_from_origin, waypoints_of
from .direction import Costs, Direction, Linear, Paths
from .kernels.join import no_joins
from .kernels.labels import Policy
from .kernels.paths import find_cycles
from .memories import Memories
from .space import PathSpace

_HEAVY = 30_000_000  # steps of a sweep from which the next ones meet half-way
_HEAVY_WITH_TABLES = 1_500_000_000  # whole sweeps renew the completion bounds, which pays for much longer
_PARALLEL = 2_000_000  # steps of a sweep from which a second thread pays
_FIRST_STEP, _FEW_ARCS = 0.25, 5000  # of the mean cost. On few arcs a round costs more than its labels.
_BEAM_SHARE, _WIDEST_BEAM = 0.3, 64  # a beam may take this share of the work of the last round


class Goal(Protocol):
    """Takes what a search finds. Paths that cost more than `cutoff` are of no interest to it."""

    @property
    def cutoff(self) -> float: ...

    @property
    def done(self) -> bool: ...

    def take(self, arcs: Ints, cost: float) -> None:
        """An elementary, feasible path."""

    def raise_bound(self, bound: float) -> None:
        """No path better than those taken costs less; inf if there is none."""


@dataclass(frozen=True)
class Tactics:
    """The textbook algorithm has `ng`, `bounds` and `beam` off and `direction="both"`."""

    ng: bool = True
    neighbours: int = 3
    bounds: bool = True
    beam: bool = True
    direction: str = "auto"
    paths: int = 30  # the best relaxed paths of a round, whose cycles are ruled out


class Labeler:
    """Searches one path space, under any number of costs in turn. The memories that it learns carry over."""

    def __init__(self, space: PathSpace, tactics: Tactics, clock: Clock, memory: float, threads: int = 1) -> None:
        self.space, self.tactics, self.clock, self.threads, self.memory = space, tactics, clock, threads, memory
        self.forward = Direction(space, False, memory / 2)
        self.backward = Direction(space, True, memory / 2)
        self.rounds = self.labels = 0
        self.most_labels = math.inf
        self.forget()

    def forget(self) -> None:
        """Start the memories anew with the next `reset`."""
        self.memories, self._started = Memories(self.space, self.memory / 4), False

    def reset(
        self,
        costs: Costs,
        allowed: Bools | None = None,
        linear: tuple[Linear, Linear] | None = None,
        may_cycle: bool = False,
    ) -> None:
        """Set the costs, the arcs that may be used, and any linear bounds for the two directions.

        `may_cycle` saves the search for a negative cycle where one is likely.
        """
        space = self.space
        usable = self._feasible_arcs if allowed is None else self._feasible_arcs & allowed
        self.arcs, self.costs, self._heavy, self._last_work = np.flatnonzero(usable), costs, False, 0
        self._next_trial: tuple[float, float] | None = None
        for direction in (self.forward, self.backward):
            direction.reset(costs, self.arcs)
        if linear is not None:
            self.forward.linear, self.backward.linear = linear
        elif not may_cycle:
            self._set_linear(self.forward)
        # With no negative cycle and no rule that rewards a detour, a cycle's label is always dominated.
        rewarded = len(space.required) > 0 or bool(self.forward.floor.any()) or space.rules[0] is not None
        self.cyclic = self.forward.linear is None or rewarded
        # A cycle that costs nothing can still seem to pay, by rounding: 5.1 + 1.1 − 6.2 is below 0. And without
        # bounds, labels also enter cycles from which no path leads on.
        unsure = not self.tactics.bounds or (costs.arc != np.rint(costs.arc)).any()
        self._may_spin = self.cyclic or (costs.arc.min(initial=0.0) < 0 and unsure)
        if not self.tactics.bounds:
            self.forward.linear = self.backward.linear = None
        if self.cyclic and not self._started:
            self._started = True
            if self.tactics.ng:
                self.memories.remember_neighbours(costs.arc, self.arcs, self.tactics.neighbours)
            else:
                self.memories.remember_everywhere(np.setdiff1d(space.head, [space.target]))

    @property
    def guide(self) -> Linear | None:
        """The shortest-path bounds, where they are good enough to need no others."""
        guided = len(self.space.required) <= MOST_WAYPOINTS and not self.forward.floor.any()
        return self.forward.linear if guided else None

    def search(self, goal: Goal, between_rounds: Callable[[], None] = lambda: None) -> None:
        """Go on until the goal is done. Raises Stopped or OutOfRoom before that, and can then be called again."""
        if self.guide is not None:
            return self.deepen(goal, self.guide, partial(self._round, goal, self.forward, learn=False))
        near, width = self.forward, 1
        if self.tactics.beam:
            self.beam(goal, width)
        while not goal.done:
            between_rounds()
            before = goal.cutoff
            self._round(goal, near, goal.cutoff)
            if not (self._meets_half_way or self.tactics.direction == "forward" or self.space.one_way):
                near = self._other(near)
            elif self.space.one_way and self._has_tables and not goal.done:
                self._bound_from(self.backward, goal.cutoff)
            if self.tactics.beam and self.tactics.bounds and not goal.done:
                wider = min(_WIDEST_BEAM, int(_BEAM_SHARE * self._last_work / max(self._beam_work, 1) * width))
                if wider > width or self.rounds <= 2 or before != goal.cutoff:
                    width = max(1, min(wider, 4 * width))
                    self.beam(goal, width, near)
        return None

    def exhaust(self, goal: Goal) -> None:
        """Like `search`, for a goal whose cutoff is tight already: no beam, and no lower cutoffs first."""
        while not goal.done:
            self._round(goal, self.forward, goal.cutoff, learn=self.forward.linear is None)

    def beam(self, goal: Goal, width: int, near: Direction | None = None) -> None:
        """Look for good paths with elementary labels, `width` of them for each node and range of the resource."""
        near = near or self.forward
        policy = near.policy(self._beam_memories, math.inf, width, False)
        near.sweep(policy, goal.cutoff, self.clock.poll)
        self._beam_work = near.work
        self._other(near).start(len(policy.required))
        paths = self._join(near, policy, goal.cutoff)
        for path, cost in enumerate(paths.cost.tolist()):
            self._offer(goal, near, paths, path, cost)

    def deepen(self, goal: Goal, linear: Linear, attempt: Callable[[float], float]) -> None:
        """With exact shortest-path bounds, try low cutoffs first: they are cheap, and need no known path.

        `attempt(cutoff)` returns the bound that it reached.
        """
        least = max(linear.rest[self.space.source], least_from_origin(linear.waypoints, self.space.source))
        if least == math.inf:
            return goal.raise_bound(math.inf)
        least += self.space.curve.base
        share = _FIRST_STEP if len(self.arcs) > _FEW_ARCS else 4 * _FIRST_STEP
        first = share * float(np.abs(self.costs.arc[self.arcs]).mean()) + 1e-9 * abs(least)
        step, trial = self._next_trial or (first, least + first)
        while not goal.done:
            before = self.labels
            reached = attempt(min(trial, goal.cutoff))
            if reached > trial:  # else a cycle was in the way, and is now ruled out
                step *= 3 if self.labels - before < 300 else 1.5
                step, trial = self._next_trial = step, max(least + step, reached)
        return None

    def cover(self, cutoff: float, learn: bool) -> float:
        """Sweep so that a forward label dominates each prefix of each path within `cutoff`.

        Returns the cost below which that holds. With `learn`, completion bounds prune, and no later cutoff may be
        higher.
        """
        if learn and self._has_tables:
            for near in (self.backward, self.forward):
                self._bound_from(near, cutoff)
        else:
            while self._sweep(self.forward, cutoff, False, learn) is None:
                pass
        above = math.nextafter(cutoff, math.inf)
        return above if learn else max(above, float(self.forward.buckets.least_dropped[0]))

    def _bound_from(self, near: Direction, cutoff: float) -> None:
        """Sweep a whole direction for its bounds alone, which hold even if its labels leave some rules out."""
        while self._sweep(near, cutoff, False, True) is None:
            pass
        self._learn(near)

    def _round(self, goal: Goal, near: Direction, cutoff: float, learn: bool = True) -> float:
        """Solve the relaxation within `cutoff`, and tighten it. Returns the bound that it reached."""
        far, both, full = self._other(near), self._meets_half_way, cutoff >= goal.cutoff
        if (policy := self._sweep(near, cutoff, both, learn)) is None:
            return cutoff
        if not both:
            far.start(len(policy.required))
        # Joins beyond a trial cutoff are real paths too, and show how far the next trial must go.
        paths, swept = self._join(near, policy, goal.cutoff), (near, far) if both else (near,)
        dropped = math.inf if full else min(direction.buckets.least_dropped[0] for direction in swept)
        self._tighten(goal, near, paths, dropped)
        if self.tactics.bounds and learn and not both and not goal.done:
            self._learn(near)
        return float(paths.cost.min(initial=dropped))

    def _sweep(self, near: Direction, cutoff: float, both: bool, learn: bool) -> Policy | None:
        """Sweep one direction, or `both` half-way. Returns the near one's rules; None if a cheap cycle was met."""
        if self.clock.poll() or self.labels > self.most_labels:
            raise Stopped
        self.rounds += 1
        far, half = self._other(near), near.room[0] / 2 if both else math.inf
        policy = near.policy(self.memories, half, 0, self._may_spin)
        sweeps = (
            [(near, policy), (far, far.policy(self.memories, half, 0, self._may_spin))] if both else [(near, policy)]
        )
        if both and far.linear is None and near.linear is not None:
            self._set_linear(far)
        if both and self.threads > 1 and (self._last_work > _PARALLEL or not self.tactics.ng):
            self.clock.watch(
                *(partial(direction.sweep, own, cutoff, lambda: self.clock.flag[0]) for direction, own in sweeps)
            )
        else:
            for direction, own in sweeps:
                direction.sweep(own, cutoff, partial(self._must_stop, direction))
        self.labels += sum(direction.count for direction, _ in sweeps)
        self._last_work = sum(direction.work for direction, _ in sweeps)
        self._heavy |= self._last_work > (_HEAVY_WITH_TABLES if learn and self.tactics.bounds else _HEAVY)
        spoilt = [direction for direction, _ in sweeps if direction.rule_out_cheap_cycles(self.memories)]
        return None if spoilt else policy

    def _learn(self, near: Direction) -> None:
        """After a whole sweep: raise the other direction's bounds, and drop the arcs that no label survived."""
        self._other(near).learn_from(near, math.inf)
        self._restrict(near.useful_arcs())

    def _must_stop(self, direction: Direction) -> bool:
        return self.clock.poll() or self.labels + direction.count > self.most_labels

    def _tighten(self, goal: Goal, near: Direction, paths: Paths, dropped: float) -> None:
        """Offer the elementary paths, and make the nodes inside each cycle of the others remember it."""
        on_path, holders, repeated = find_cycles(paths.first, near.head[paths.arcs], self.space.size)
        elementary = np.bincount(on_path, minlength=len(paths.cost)) == 0
        for path in np.flatnonzero(elementary).tolist():
            self._offer(goal, near, paths, path, float(paths.cost[path]))
        if len(paths.cost) and elementary[0] and paths.cost[0] <= dropped:
            return goal.raise_bound(math.inf)
        goal.raise_bound(min(paths.cost[0] if len(paths.cost) else math.inf, dropped))
        if len(holders) and (self.cyclic or not elementary[0]):
            self.memories.remember(holders, repeated)
        return None

    def _offer(self, goal: Goal, near: Direction, paths: Paths, path: int, cost: float) -> None:
        if cost <= goal.cutoff:
            arcs = paths.arcs[paths.first[path] : paths.first[path + 1]]
            if near.splits:
                cost = min(cost, float(self.costs.arc[arcs].sum() + near.drive(np.array([0, len(arcs)]), arcs)[0][0]))
            goal.take(arcs[::-1] if near.backward else arcs, cost)

    def _join(self, near: Direction, policy: Policy, cutoff: float) -> Paths:
        far = self._other(near)
        return near.join(far, far.as_opposite(near), policy, cutoff, no_joins(self.tactics.paths), self.clock.poll)

    def restrict(self, allowed: Bools) -> None:
        """Drop arcs that are known to be on no path within the cutoff."""
        self._restrict(allowed[self.arcs])

    def _restrict(self, keep: Bools) -> None:
        if keep.sum() < 0.9 * len(keep):
            self.arcs = self.arcs[keep]
            for direction in (self.forward, self.backward):
                direction.restrict(self.arcs)

    def _set_linear(self, direction: Direction) -> None:
        reverse, cost = self._other(direction).adjacency, self.costs.arc
        rest, direction.linear = shortest(reverse, cost, direction.goal), None
        if rest is not None:
            waypoints = waypoints_of(reverse, cost, self.space.required, rest)
            direction.linear = Linear(np.zeros(len(direction.room)), rest, waypoints=waypoints)

    def _other(self, direction: Direction) -> Direction:
        return self.forward if direction.backward else self.backward

    @property
    def _has_tables(self) -> bool:
        return self.tactics.bounds and self.tactics.direction != "forward" and not self.space.waits

    @property
    def _meets_half_way(self) -> bool:
        wanted = self.tactics.direction == "both" or (self.tactics.direction == "auto" and self._heavy)
        return wanted and not self.space.one_way and self.forward.room[0] > 0

    @cached_property
    def _beam_memories(self) -> Memories:
        return Memories(self.space, self.memory / 4)

    @cached_property
    def _feasible_arcs(self) -> Bools:
        return self.space.feasible_arcs()
