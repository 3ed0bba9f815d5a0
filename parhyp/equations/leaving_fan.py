"""A rarefaction that leaves through a side with a given state, as into a reservoir.

It never reaches the grid, so no refinement resolves it, and an approximate Riemann solver would
take it for a jump for ever. The outer state therefore crosses it first, along the wave's integral
curve as in Osher and Solomon (1982). That leaves the exact Riemann solution on the side as it is.
"""

import numpy as np

from parhyp.equations.convexity import bends
from parhyp.equations.law import Law
from parhyp.equations.point import Point
from parhyp.formulas import Formula, Vector, maximum, minimum, where

WEAK = 0.02  # of the fastest speed: so narrow a fan is left to the Riemann solver
_STRIDE, _ROUNDS = 0.35, 4  # the most that is crossed at a time, likewise, and how often


def leaving_wave(law: Law, axis: int, outward: int) -> int | None:
    """The wave that is the first to leave, if it is genuinely nonlinear."""
    if not law.steepens or (waves := law.waves(axis)) is None:
        return None
    w, medium = law.sample
    k = int(np.argmax(outward * law.evaluate(waves.speeds, medium, w=w)))
    bend = bends(law, axis)[k]
    return None if bend.is_zero or bend.inflects else k


def fan_width(outer: Point, inner: Point, axis: int, outward: int) -> Formula:
    """In speed, of the part of that wave's fan that leaves; to first order in the jump."""
    k = leaving_wave(outer.law, axis, outward)
    assert k is not None
    size = outer.to_waves(axis, inner.primitive - outer.primitive)[k]
    return minimum(-outward * _bend(outer, axis, k) * size, outward * outer.speeds(axis)[k])


def past_leaving_fan(outer: Point, inner: Point, axis: int, outward: int) -> Point:
    """The state at the inner end of the fan, or the sonic one if a part of the fan enters."""
    if (k := leaving_wave(outer.law, axis, outward)) is None:
        return outer
    weak, stride = (share * outer.max_speed(axis) for share in (WEAK, _STRIDE))
    for _ in range(_ROUNDS):
        width = minimum(maximum(fan_width(outer, inner, axis, outward) - weak, 0), stride)
        moved = along_curve(outer, axis, k, -outward * width)
        is_sound = moved.admissible & (moved.max_speed(axis) < np.inf)
        outer = outer.with_primitives(
            where((width > 0) & is_sound, moved.primitive, outer.primitive)
        )
    return outer


def along_curve(start: Point, axis: int, k: int, gain: Formula) -> Point:
    """Where the wave is faster by `gain`: one classical Runge-Kutta step in its speed."""

    def slope(change: Formula) -> Vector:
        return gain * speeding_change(start.with_primitives(start.primitive + change), axis, k)

    first = slope(0)
    second = slope(first / 2)
    third = slope(second / 2)
    return start.with_primitives(
        start.primitive + ((first + slope(third)) + 2 * (second + third)) / 6
    )


def speeding_change(point: Point, axis: int, k: int) -> Vector:
    """The change of the primitives along the wave that adds 1 to its speed."""
    unit = Vector(i == k for i in range(point.law.size))
    return point.from_waves(axis, unit * (1 / _bend(point, axis, k)))


def _bend(point: Point, axis: int, k: int) -> Formula:
    return point.at(Vector([bends(point.law, axis)[k].formula]))[0]
