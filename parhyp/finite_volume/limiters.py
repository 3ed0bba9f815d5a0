"""Slope limiters: from the differences to the cells below and above, the change across a cell.

All are free of branches, symmetric in their two arguments and odd, to the last bit.
"""

from collections.abc import Callable

from parhyp.equations import Point
from parhyp.errors import InputError, finite_number
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where

Limiter = Callable[[Formula, Formula], Formula]


def minmod(below: Formula, above: Formula) -> Formula:
    """The one nearer to zero, or zero if their signs differ."""
    return maximum(minimum(below, above), minimum(maximum(below, above), 0))


def generalized_minmod(below: Formula, above: Formula, theta: float) -> Formula:
    """minmod(θ below, (below + above) / 2, θ above) for θ from 1 to 2, after van Leer (1979)."""
    bound = theta * minmod(below, above)
    return minmod(bound, (below + above) / 2)


def checked_theta(name: str, theta: object) -> float:
    if not 1 <= (number := finite_number(name, theta)) <= 2:
        raise InputError(f"{name} is {theta!r}; give a number from 1, the most damping, to 2")
    return number


def monotonized_central(below: Formula, above: Formula) -> Formula:
    """Van Leer (1977)."""
    return generalized_minmod(below, above, 2)


def van_albada(below: Formula, above: Formula) -> Formula:
    """Van Albada, van Leer and Roberts (1982), cut off at extrema."""
    product = below * above
    return where(product > 0, product / (below * below + above * above) * (below + above), 0)


def towards_minmod(limiter: Limiter, share: Formula, factor: float = 1) -> Limiter:
    """The limiter where the share is 0, as it mostly must be, and factor × minmod where it is 1."""

    def blended(below: Formula, above: Formula) -> Formula:
        slope = limiter(below, above)
        return rarely(share > 0, slope + share * (factor * minmod(below, above) - slope), slope)

    return blended


def by_waves(cell: Point, axis: int, limiter: Callable[..., Formula], *changes: Vector) -> Vector:
    """The limiter applied to each wave in these changes of the primitives."""
    return cell.from_waves(axis, limiter(*(cell.to_waves(axis, change) for change in changes)))


LIMITERS: dict[str, Limiter] = {
    "minmod": minmod,
    "mc": monotonized_central,
    "van-albada": van_albada,
}
