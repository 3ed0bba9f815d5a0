"""What stays the same across a jump in the medium.

Mostly that is the primitives. But in a solid whose primitive is the strain, it is the stress.
"""

from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends
from parhyp.formulas import Vector, maximum, where

_NEWTON_STEPS = 3
_STANDING = 1e-9  # of the fastest speed


def primitives_jump(law: Law, axis: int) -> bool:
    """Whether equal primitives carry unequal fluxes, in a law whose waves go both ways alike.

    No wave of such a law can halt, so equal fluxes tell the state beyond the jump.
    """
    if law.size == 1 or not depends(law.fluxes[axis], law.medium):
        return False
    waves = law.waves(axis)
    return waves is not None and law.add_up(Vector([speed]) for speed in waves.speeds)


def crossed(point: Point, axis: int, medium: Vector) -> Point:
    """The state in another medium that sends out no wave where it meets this one."""
    there = point.within(medium)
    if there is not point and primitives_jump(point.law, axis):
        for _ in range(_NEWTON_STEPS if point.law.steepens else 1):
            change = _causing(there, axis, point.flux(axis) - there.flux(axis))
            there = there.with_primitives(there.primitive + there.primitive_change(change))
    return there


def crossed_change(point: Point, axis: int, medium: Vector, change: Vector) -> Vector:
    """Of that state's conserved variables, when the point's change a little."""
    there, rise = crossed(point, axis, medium), point.primitive_change(change)
    if not primitives_jump(point.law, axis):
        return there.conserved_change(rise)
    lack = point.flux_rise(axis, rise) - there.flux_rise(axis, rise)
    return there.conserved_change(rise) + _causing(there, axis, lack)


def _causing(point: Point, axis: int, flux_change: Vector) -> Vector:
    """The change of the conserved variables, in the waves that move, behind one of the flux."""
    return point.scale_waves(
        axis,
        flux_change,
        lambda speeds: where(abs(speeds) > _STANDING * maximum(*abs(speeds)), 1 / speeds, 0),
    )
