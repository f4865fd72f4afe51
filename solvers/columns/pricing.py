"""What the master asks of the pricing of its columns."""

from typing import Protocol

from ...problems.arrays import Bools, Floats, Ints


class Pricing(Protocol):
    """A column is a path, given as a tuple of link numbers. No solution holds more than `most` columns."""

    most: int

    def price(
        self, cost: Floats, allowed: Bools, subsets: Ints, charges: Floats, threshold: float, exact: bool
    ) -> tuple[list[tuple[int, ...]], float]:
        """Paths on the `allowed` links that cost less than `threshold`, and, if `exact`, the lesser of it and the least
        cost of any path.

        A path pays `charges[c]` if it leaves two or three of the vertices `subsets[c]`.
        """
