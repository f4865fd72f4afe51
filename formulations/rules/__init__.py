"""Each rule's rows. One that has none gets lazy cuts: from its own step or, if it only forbids, from the checker."""

from collections.abc import Collection, Iterator
from typing import Any

from ...problems.errors import Unsupported
from ...problems.rules.rule import Trait
from ..model import Model
from .capacity import OnBoard
from .forbidden import ForbiddenRoutes
from .lateness import Lateness
from .pairs import CompactPairs, LazyPairs
from .span import Spans
from .steps import StepCuts
from .windows import SeveralWindows


def parts_for_rules(model: Model, covered: Collection[str]) -> Iterator[Any]:
    """For the rules that are not `covered` yet. A model that is compact so far stays so, if they have rows."""
    known: list[Any] = [CompactPairs() if model.is_compact else LazyPairs(), OnBoard(), Spans(), SeveralWindows()]
    parts = {name: part for part in [*known, Lateness()] for name in part.enforces}
    stated = model.problem.stated[0]
    for number, (rule, traits) in enumerate(model.problem.traits.items(), 1):
        if Trait.STATELESS in traits or rule.name in covered or model.route_columns is not None:
            continue
        if rule.name not in parts and rule.step(stated, stated.routes[0]):
            yield StepCuts(rule, number)
            continue
        if rule.name not in parts and Trait.ONLY_FORBIDS not in traits:
            raise Unsupported(rule.name)
        parts.setdefault(rule.name, ForbiddenRoutes())
        if "forbidden_route" not in model.lazy or not isinstance(parts[rule.name], ForbiddenRoutes):
            yield parts[rule.name]
