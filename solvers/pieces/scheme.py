"""How routes are cut into pieces: what bounds a piece, and how many a route may need."""

import math
from typing import NamedTuple

from ...formulations.lengths import measure, most_arcs
from ...problems.errors import InputError
from ...problems.lane import Lane
from ...problems.limits import show
from ...problems.numerics.arrays import Floats
from ...problems.numerics.divisors import ULP, round_down

_LAYERS = 10


class Scheme(NamedTuple):
    """Every feasible route is at most `pieces` pieces with a `length` in `least..most`, or is shorter than `least`."""

    length: Floats
    gcd: float
    least: float
    most: float
    pieces: int


def scheme_of(lane: Lane, on: str, least: float, most: float | None, layers: int | None, scale: float = 1.0) -> Scheme:
    """Raises InputError for lengths with which some route could not be cut. The lane's are `scale` times those."""
    lengths, arcs = measure(lane, on), max(1, most_arcs(lane))
    least, most = least * scale * (1 - 2 * ULP * (scale != 1)), most and most * scale * (1 + 2 * ULP * (scale != 1))
    longest = float(lengths.length.max(initial=0.0))
    if layers == 0 or (layers is not None and most is not None):
        raise InputError("give either max or layers, and layers of 1 or more")
    # Cut greedily, pieces stop as soon as they reach `least`, and the last one joins the one before it.
    needed = max(longest, 2 * math.ceil(least) - 1 if on == "arcs" else (2 * least + longest) * (least > 0))
    if most is None:
        count = layers or _LAYERS
        most = max(lengths.longest_piece(count, on == "arcs"), needed)
    elif most < needed:
        given = f"with min={show(least / scale)} on {on}"
        raise InputError(f"{given}, max must be at least {show(needed / scale)}, or some routes cannot be cut")
    else:
        count = arcs
    most = float(round_down(most, lengths.gcd))
    if on == "arcs":
        count = math.ceil(arcs / max(most, 1))
    elif least > 0:
        count = max(1, math.floor(lengths.most / least + 1e-9))
    elif most > longest:  # cut greedily, each piece but the last is longer than `most - longest`
        count = min(count, max(1, math.ceil(lengths.most / (most - longest) + 1e-9 * (not lengths.gcd))))
    return Scheme(lengths.length, lengths.gcd, least, most, min(count, arcs))
