"""What the labeling kernels work on: the graph, the policy and bounds of a sweep, and the labels."""

from typing import NamedTuple

from ....problems.graphs.paths import arrive
from ....problems.kernels.kernel import inline
from ....problems.numerics.arrays import Floats, Ints
from ...common.curve import Curve
from ...rules import step
from ...rules.pairs import Orders
from ...rules.step import StepData
from ..bounds.deadlines import Deadlines
from ..bounds.waypoints import Waypoints
from .cut_duals import CutDuals

COST, TOTAL = (
    step.COST,
    step.TOTAL,
)  # columns of `Labels.real`; resource r is at TOTAL + r, and the rules' state follows
SIGNATURE, MEMORY = 0, 1  # columns of `Labels.bits`: the memory's words follow each other, and then the cuts' counters
NODE, PARENT, ARC, NEXT_QUEUED, NEXT_IN_CELL, STATE, BUCKET, CHEAP_RUN = range(8)  # columns of `Labels.link`
PENDING, SETTLED, DEAD = 0, 1, 2


class LabelRules(NamedTuple):
    """What labels follow beyond their totals. Without such rules it is None, and numba compiles all of it away.

    Where labels are split, an arc has a slot for each `piece` at its head. Else there are no entries.
    """

    steps: StepData
    orders: Orders
    piece: Ints


class Graph(NamedTuple):
    """The arcs in one direction, by slot. Backward, totals count what the rest of the path takes, so the same
    step `reached` holds, and two halves fit if their totals add up to at most `room`.

    For `cut_duals`, a slot steps between a `pair` of vertices and counts a visit to the vertex `counted`. That is the
    one which it reaches, unless `arcs_count`: then it is the same both ways.
    """

    first: Ints
    head: Ints
    arc: Ints
    cost: Floats
    use: Floats
    pair: Ints
    counted: Ints
    opens: Floats
    closes: Floats
    room: Floats
    floor: Floats
    cut_duals: CutDuals
    arcs_count: bool
    origin: int
    goal: int
    rules: LabelRules | None


class Policy(NamedTuple):
    """How a sweep treats labels.

    A node with a `bit` can be remembered; `remembered[v]` are those that stay so at v. `gone[k]` are the nodes that a
    label in queue bucket k can no longer enter, with their signature last. Labels stop at `half` of the first
    resource. Arcs that use less than `cheap` of it may not form a cycle. A `width` above 0 makes the sweep a beam.
    `loose` dominance heeds cost and resources alone, so it is quick and may lose paths.
    """

    bit: Ints
    remembered: Ints
    required: Ints
    gone: Ints
    queue_scale: float
    cell_scale: float
    half: float
    cheap: float
    width: int
    loose: bool


class Bounds(NamedTuple):
    """Lower bounds on the cost of completing a label. One whose cost and bound pass `cutoff` is dropped.

    `table[r, v, k]` holds for a label at v that leaves less than (k + 1) / scale[r] of resource r. The linear bound
    is `weights @ totals + rest[v]`, and includes the penalty if `rest_has_penalty`; `waypoints` can raise its
    `rest`, and `deadlines` add to it. The penalised total will grow by at least `penalty_rest[v]`. If it `waits`,
    backward totals include the room that windows take away, and so do not say how much it grows.
    """

    cutoff: float
    table: Floats
    scale: Floats
    weights: Floats
    rest: Floats
    rest_has_penalty: bool
    waypoints: Waypoints
    deadlines: Deadlines
    curve: Curve
    penalised: int
    penalty_rest: Floats
    waits: bool


class Labels(NamedTuple):
    """One row for each label. A signature is the OR of the memory's words, which makes a quick subset test."""

    real: Floats
    bits: Ints
    link: Ints


@inline
def reached(graph: Graph, real: Floats, label: int, slot: int, r: int) -> float:
    """A label's total of a resource at the head of an arc. It must not pass `closes` there."""
    return arrive(real[label, TOTAL + r], graph.use[slot, r], graph.opens[graph.head[slot], r])


@inline
def bucket_of(total: float, scale: float, count: int) -> int:
    return min(max(int(total * scale + 1e-6), 0), count - 1)


@inline
def copy_label(labels: Labels, source: int, target: int) -> None:
    """Put one label in another's place in the queue and in its cell."""
    for column in range(labels.real.shape[1]):
        labels.real[target, column] = labels.real[source, column]
    for column in range(labels.bits.shape[1]):
        labels.bits[target, column] = labels.bits[source, column]
    labels.link[target, PARENT], labels.link[target, ARC] = labels.link[source, PARENT], labels.link[source, ARC]
    labels.link[target, CHEAP_RUN] = labels.link[source, CHEAP_RUN]
