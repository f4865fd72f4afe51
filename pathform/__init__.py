"""Pathform: MILP modelling and exact methods for constrained path and routing problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .checking import check
    from .modelling.exporting import export
    from .modelling.relaxing import relax
    from .modelling.showing import show
    from .problems import InputError, Problem, Route, Unsupported
    from .problems.formats.reader import read
    from .result import Result
    from .runs.comparison import compare
    from .solving.fronts import front
    from .solving.methods import formulation
    from .solving.ranking import Incomplete, best
    from .solving.solve import root_bound, solve
    from .verification.verifying import verify

# Imported on first use, so that `pathform --help` need not load numpy.
_HOMES = {
    "Incomplete": ".solving.ranking",
    "InputError": ".problems",
    "Problem": ".problems",
    "Result": ".result",
    "Route": ".problems",
    "Unsupported": ".problems",
    "best": ".solving.ranking",
    "check": ".checking",
    "compare": ".runs.comparison",
    "export": ".modelling.exporting",
    "formulation": ".solving.methods",
    "front": ".solving.fronts",
    "read": ".problems.formats.reader",
    "relax": ".modelling.relaxing",
    "root_bound": ".solving.solve",
    "show": ".modelling.showing",
    "solve": ".solving.solve",
    "verify": ".verification.verifying",
}

__all__ = [
    "Incomplete",
    "InputError",
    "Problem",
    "Result",
    "Route",
    "Unsupported",
    "best",
    "check",
    "compare",
    "export",
    "formulation",
    "front",
    "read",
    "relax",
    "root_bound",
    "show",
    "solve",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pathform' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
