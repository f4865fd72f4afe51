"""Problem data, the routing index layer, the checker, and file formats."""

from .assignment import Assignment
from .checker import Route, Verdict
from .errors import InputError, InputWarning, Unsupported
from .index import Index, NodeIndex, RoutingIndex, RoutingIndexError
from .limits import TOLERANCE, Limit
from .pairs import Pair
from .penalty import Penalty
from .problem import Problem
from .resource import Resource
from .vehicle import Vehicle

__all__ = [
    "TOLERANCE",
    "Assignment",
    "Index",
    "InputError",
    "InputWarning",
    "Limit",
    "NodeIndex",
    "Pair",
    "Penalty",
    "Problem",
    "Resource",
    "Route",
    "RoutingIndex",
    "RoutingIndexError",
    "Unsupported",
    "Vehicle",
    "Verdict",
]
