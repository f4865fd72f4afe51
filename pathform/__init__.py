"""Pathform: MILP modelling and exact methods for constrained path and routing problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.2.0"

if TYPE_CHECKING:
    from .checking import check
    from .exporting import export
    from .fronts import front
    from .methods import formulation
    from .problems import InputError, Problem, Route, Unsupported
    from .problems.formats.reader import read
    from .ranking import Incomplete, best
    from .relaxing import relax
    from .result import Result
    from .runs.comparison import compare
    from .showing import show
    from .solving import root_bound, solve
    from .verification.verifying import verify

# Imported on first use, so that `pathform --help` need not load numpy.
_HOMES = {
    "Incomplete": ".ranking",
    "InputError": ".problems",
    "Problem": ".problems",
    "Result": ".result",
    "Route": ".problems",
    "Unsupported": ".problems",
    "best": ".ranking",
    "check": ".checking",
    "compare": ".runs.comparison",
    "export": ".exporting",
    "formulation": ".methods",
    "front": ".fronts",
    "read": ".problems.formats.reader",
    "relax": ".relaxing",
    "root_bound": ".solving",
    "show": ".showing",
    "solve": ".solving",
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
