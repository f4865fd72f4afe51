"""Pathform: MILP modelling and exact methods for constrained path and routing problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.3.0"

# Imported on first use, so that `pathform --help` need not load numpy.
_MODULES = {
    ".checking": ["check"],
    ".modelling.exporting": ["export"],
    ".modelling.relaxing": ["relax"],
    ".modelling.showing": ["show"],
    ".problems": ["InputError", "Problem", "Route", "Unsupported"],
    ".problems.formats.reader": ["read"],
    ".problems.rules.user": ["Rule"],
    ".result": ["Result"],
    ".runs.comparison": ["compare"],
    ".solving.fronts": ["front"],
    ".solving.methods": ["formulation"],
    ".solving.ranking": ["Incomplete", "best"],
    ".solving.solve": ["root_bound", "solve"],
    ".verification.verifying": ["verify"],
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}

if TYPE_CHECKING:
    from .checking import check as check
    from .modelling.exporting import export as export
    from .modelling.relaxing import relax as relax
    from .modelling.showing import show as show
    from .problems import InputError as InputError
    from .problems import Problem as Problem
    from .problems import Route as Route
    from .problems import Unsupported as Unsupported
    from .problems.formats.reader import read as read
    from .problems.rules.user import Rule as Rule
    from .result import Result as Result
    from .runs.comparison import compare as compare
    from .solving.fronts import front as front
    from .solving.methods import formulation as formulation
    from .solving.ranking import Incomplete as Incomplete
    from .solving.ranking import best as best
    from .solving.solve import root_bound as root_bound
    from .solving.solve import solve as solve
    from .verification.verifying import verify as verify
else:
    __all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'pathform' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*_HOMES, "__version__"]
