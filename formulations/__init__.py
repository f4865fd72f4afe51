"""The declarative model, its parts, and the built-in formulations."""

from typing import TYPE_CHECKING

from .expression import Expression, Rows
from .formulation import Formulation, Part
from .model import CutFamily, Model, Point
from .parts.arc_flow import ArcFlow
from .parts.commodities import TwoCommodity
from .parts.layers import PartialPaths
from .parts.resources import ResourceCumul, ResourceFlow, ResourceLimits
from .parts.routes import RouteColumns
from .parts.states import ResourceIndexed
from .parts.strengthening import StrongCuts
from .parts.subtours import MTZ, LazySubtours, MultiCommodity, SingleCommodity
from .rules.capacity import OnBoard
from .rules.lateness import Lateness
from .rules.pairs import CompactPairs, LazyPairs
from .rules.span import Spans
from .rules.windows import SeveralWindows

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpProblem

__all__ = [
    "MTZ",
    "ArcFlow",
    "CompactPairs",
    "CutFamily",
    "Expression",
    "Formulation",
    "Lateness",
    "LazyPairs",
    "LazySubtours",
    "Model",
    "MultiCommodity",
    "OnBoard",
    "Part",
    "PartialPaths",
    "Point",
    "ResourceCumul",
    "ResourceFlow",
    "ResourceIndexed",
    "ResourceLimits",
    "RouteColumns",
    "Rows",
    "SeveralWindows",
    "SingleCommodity",
    "Spans",
    "StrongCuts",
    "TwoCommodity",
    "pulp_expressions",
]


def pulp_expressions(problem: "LpProblem", expression: Expression) -> list["LpAffineExpression"]:
    """The entries of one of a model's expressions, such as `model.visits`, in the variables of its `to_pulp()`."""
    from .pulp_bridge import affine_entries

    return affine_entries(problem, expression)
