"""Characteristic upwinding at a node (Zeng 2018, section 2.4)."""

from parhyp.equations import Point
from parhyp.formulas import Vector


def dissipation(point: Point, axis: int, jump: Vector) -> Vector:
    """|A| times the jump; without waves in closed form, the largest speed stands in for |A|."""
    if point.law.waves(axis) is None:
        return point.max_speed(axis) * (point.law.moves(axis) * jump)
    return point.scale_waves(axis, jump, abs)


def upwind_change(point: Point, axis: int, below: Vector, above: Vector) -> Vector:
    """A⁺ below + A⁻ above, for the derivatives biased to either side."""
    return point.flux_change(axis, (below + above) / 2) + dissipation(
        point, axis, (below - above) / 2
    )
