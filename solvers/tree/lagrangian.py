"""A lower bound from any multipliers on the rows, valid whatever the LP solver did and however the sums round."""

import numpy as np

from ...problems.kernels.kernel import kernel
from ...problems.numerics.arrays import Floats, Ints
from ...problems.numerics.divisors import ULP
from .pool import Store

FARKAS = 1e-8
"""With no costs, a bound above this shows that the rows cannot hold."""
_DATA_ULPS = 4  # by which a coefficient or a side may be off, as it was computed


@kernel
def price(store: Store, rows: Ints, duals: Floats, reduced_cost: Floats, error: Floats) -> float:
    """Subtract duals × rows from `reduced_cost`, and return the rows' part of the Lagrangian bound.

    A dual of the wrong sign for its row counts as 0, so the bound is valid whatever the duals are. Its rounding is
    taken off, and `error` grows by the most that rounding has moved each reduced cost.
    """
    bound = noise = 0.0
    for position, row in enumerate(rows):
        dual = duals[position]
        side = store.lower[row] if dual > 0 else store.upper[row]
        if dual != 0 and abs(side) < np.inf:
            bound += dual * side
            noise += abs(bound) / 2 + _DATA_ULPS * abs(dual * side)
            for term in range(store.first[row], store.first[row + 1]):
                column, charge = store.column[term], dual * store.value[term]
                reduced_cost[column] -= charge
                error[column] += ULP * (abs(reduced_cost[column]) / 2 + _DATA_ULPS * abs(charge))
    return bound - ULP * noise


@kernel
def least_cost(reduced_cost: Floats, error: Floats, lower: Floats, upper: Floats, reach: Floats) -> float:
    """The columns' part of the Lagrangian bound, at the worst that `error` allows.

    Each reduced cost is moved towards 0 by its error. Noise on a column with no bound counts up to its `reach`.
    """
    bound = noise = 0.0
    for column in range(len(reduced_cost)):
        cost, doubt = reduced_cost[column], error[column]
        reduced_cost[column] = max(cost - doubt, 0.0) + min(cost + doubt, 0.0)
        side = lower[column] if cost > 0 else upper[column]
        if abs(cost) <= doubt:
            size = max(-lower[column], upper[column])
            bound -= 2 * doubt * (size if size < np.inf else reach[column])
        elif abs(side) == np.inf and abs(cost) <= 1e-6:
            bound -= (abs(cost) + doubt) * reach[column]
        elif side != 0:
            bound += cost * side - doubt * abs(side)
            noise += abs(cost * side)
        else:
            continue
        noise += abs(bound) / 2
    return bound - ULP * noise
