"""What the master asks of the pricing of its columns."""

from typing import Any, NamedTuple, Protocol

from ...problems.numerics.arrays import Bools, Floats
from ..labeling.kernels.cut_duals import CutDuals
from .store import Columns


class Prices(NamedTuple):
    """A path on the `allowed` links costs their `link` prices, its `cut_duals`, and, if `penalised`, its extra."""

    link: Floats
    allowed: Bools
    cut_duals: CutDuals
    penalised: bool = True


class PricedPaths(NamedTuple):
    """Paths under the threshold. If the search was `exact`, no path of kind k costs less than `least[k]`."""

    columns: Columns
    least: Floats
    exact: bool


class Pricing(Protocol):
    """No solution holds more than `most[k]` paths of kind k. The last of its `stages` is exact."""

    most: Floats

    @property
    def stages(self) -> int: ...

    def price(self, prices: Prices, threshold: float, stage: int) -> PricedPaths: ...

    def state(self) -> Any:
        """What holds in this tree node and below only."""

    def restore(self, state: Any) -> None: ...
