"""Each rule's rows. A rule that has none, and only forbids, has the routes that break it cut off lazily."""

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
from .windows import SeveralWindows


def parts_for_rules(model: Model, covered: Collection[str]) -> Iterator[Any]:
    """For the rules that are not `covered` yet. A model that is compact so far stays so, if they have rows."""
    known: list[Any] = [CompactPairs() if model.is_compact else LazyPairs(), OnBoard(), Spans(), SeveralWindows()]
    parts = {name: part for part in [*known, Lateness()] for name in part.enforces}
    for rule, traits in model.problem.traits.items():
        if Trait.STATELESS in traits or rule.name in covered or model.route_columns is not None:
            continue
        if rule.name not in parts and Trait.ONLY_FORBIDS not in traits:
            raise Unsupported(rule.name)
        parts.setdefault(rule.name, ForbiddenRoutes())
        if "forbidden_route" not in model.lazy or not isinstance(parts[rule.name], ForbiddenRoutes):
            yield parts[rule.name]
