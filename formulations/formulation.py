"""A formulation: a named list of parts that builds a model for any problem."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol

from ..problems.errors import InputError, Unsupported
from ..problems.lane import Lane, lanes_of
from ..problems.problem import Problem
from ..problems.rules.rule import Trait
from .model import CutFamily, Model, is_built_in
from .network import Network, both_ways, is_flow, reverse_partners
from .parts.arc_flow import ArcFlow
from .parts.penalty import PenaltyCost
from .parts.resources import ResourceLimits
from .parts.strengthening import StrongCuts
from .parts.subtours import LazySubtours
from .rules import parts_for_rules

_IDLE_IN_A_FLOW = {LazySubtours, ResourceLimits, StrongCuts}  # it has neither cycles nor limits


class Part(Protocol):
    """Declares variables, rows and lazy cuts on a model.

    Three optional declarations let Pathform do more. They count only on the part's own class, never by inheritance.
    `implied = True` says that the part rules out and reprices nothing that the problem allows.
    `takes_edges(lanes) -> bool` says that it is right on undirected links too.
    `enforces` names the rules that it keeps, such as `("pairs",)`; our own part for them is then left out.
    """

    def build(self, model: Model) -> None: ...


@dataclass(frozen=True)
class Formulation:
    """Parts, built in order. A bare cut family can stand in the list too.

    With `edges`, symmetric data gets edge variables if every part takes them. A problem's penalty needs no part,
    and each of its other rules gets ours unless a listed part `enforces` it.
    """

    name: str
    parts: Sequence[Part | CutFamily]
    edges: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "parts", tuple(self.parts))
        for part in self.parts:
            if isinstance(part, type):
                raise InputError(f"formulation {self.name!r} lists the class {part.__name__}; write {part.__name__}()")
            if not hasattr(part, "build") and not hasattr(part, "separate"):
                raise InputError(f"{part!r} in formulation {self.name!r} has no build(model) or separate(point)")

    @property
    def is_implied(self) -> bool:
        """Whether every part declares that it follows from the problem."""
        return all(map(_is_implied, self.parts))

    @property
    def is_built_in(self) -> bool:
        """Whether every part is one of ours, so that no code of a user's sees the problem's numbers."""
        return all(map(is_built_in, self.parts))

    def takes_as_flow(self, problem: Problem) -> bool:
        """Whether its model lets routes share the nodes that repeat, and their arcs, as a whole flow."""
        if problem.repeat is None:
            return False
        ours = {type(part) for part in self.parts if is_built_in(part)}
        return ours - _IDLE_IN_A_FLOW == {ArcFlow} and is_flow(problem)

    def build(self, problem: Problem, lanes: Sequence[Lane] | None = None, memory: float | None = None) -> Model:
        """The model for a problem, on all its arcs or on those of `lanes`.

        Raises Unsupported if a part cannot take the problem, or if the model would need more than `memory` bytes.
        """
        covered = {rule for part in self.parts for rule in vars(type(part)).get("enforces", ())}
        listed = list(self.parts)
        if self.takes_as_flow(problem):
            listed, covered = [part for part in listed if type(part) not in _IDLE_IN_A_FLOW], set(problem.rules)
        elif rule := problem.lacking(Trait.NEVER_CHEAPER):
            raise Unsupported(rule)
        parts: list[Any] = [*listed, PenaltyCost()]
        model = Model(self._network(problem, parts, lanes), self.name, memory)
        model.listed = len(listed)
        for part in chain(listed, parts_for_rules(model, covered), parts[-1:]):
            with model.implied(_is_implied(part)):
                if hasattr(part, "build"):
                    part.build(model)
                else:
                    name = type(part).__name__
                    model.add_lazy(f"{name}_{len(model.lazy)}" if name in model.lazy else name, part)
            model.credit(part)
        _ = model.links  # raises if no part has declared the routing variables
        return model

    def _network(self, problem: Problem, parts: list[Any], kept: Sequence[Lane] | None) -> Network:
        lanes = lanes_of(problem)
        if self.edges and all("takes_edges" in vars(type(part)) and part.takes_edges(lanes) for part in parts):
            partners = [partner for lane in lanes if (partner := reverse_partners(lane)) is not None]
            if len(partners) == len(lanes):
                if kept is not None:
                    lanes, partners = zip(*map(both_ways, lanes, partners, kept))  # type: ignore[assignment]
                return Network(problem, lanes, partners)
        return Network(problem, kept or lanes)


def _is_implied(part: Any) -> bool:
    return bool(vars(type(part)).get("implied", False))
