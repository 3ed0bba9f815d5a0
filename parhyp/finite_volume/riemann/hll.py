"""Riemann solvers with one state inside the fan. They serve any equation.

The two sides may lie in different media. Without FMA contraction, mirrored states give exactly the
mirrored flux.
"""

from collections.abc import Callable

from parhyp.equations import Point
from parhyp.equations.energy import energy_form
from parhyp.equations.fan import LEAST_SPEED, davis_speeds, opened
from parhyp.finite_volume.interface import crossed, crossed_change
from parhyp.finite_volume.paths import across_jump
from parhyp.finite_volume.riemann.impedance import impedance_flux
from parhyp.formulas import Formula, Vector, maximum, rarely, unit_vectors

_FLUID = 0.15  # the speed of shear waves over that of pressure waves, at most


def rusanov(left: Point, right: Point, axis: int) -> Vector:
    """Rusanov (1961): the fan spreads both ways at the largest speed."""
    slowest, fastest = opened(*davis_speeds(left, right, axis))
    if _share_medium(left, right):
        mean = (left.flux(axis) + right.flux(axis)) / 2
        return mean - maximum(-slowest, fastest) / 2 * (right.conserved - left.conserved)
    leftward, rightward = (
        maximum(*(point.within(side.medium).max_speed(axis) for point in (left, right)))
        for side in (left, right)
    )
    return _two_waves(left, right, axis, leftward + LEAST_SPEED, rightward + LEAST_SPEED)


def hll(left: Point, right: Point, axis: int, speeds: Callable = davis_speeds) -> Vector:
    """Harten, Lax and van Leer (1983): the fan reaches from the slowest to the fastest wave."""
    slowest, fastest = opened(*speeds(left, right, axis))
    return _two_waves(left, right, axis, -slowest, fastest)


def _two_waves(
    left: Point, right: Point, axis: int, leftward: Formula, rightward: Formula
) -> Vector:
    """The flux of a fan that spreads at these two positive speeds.

    Between two media each side is first `crossed` into their mean. Each speed is then weighted
    by how much its side stores, which makes it an impedance: for sound, this is exact.
    A fluid in a solid's equations stores any shear, and must slip, so it takes the exact flux.
    """
    before, after = left, right
    if not _share_medium(left, right):
        medium = (left.medium + right.medium) / 2
        before, after = (crossed(side, axis, medium) for side in (left, right))
        mean = before.with_primitives((before.primitive + after.primitive) / 2)
        leftward = leftward * _capacity(mean, axis, left.medium)
        rightward = rightward * _capacity(mean, axis, right.medium)
    central = rightward * left.flux(axis) + leftward * right.flux(axis)
    damping = leftward * rightward * (after.conserved - before.conserved)
    upwinding = (rightward - leftward) / 2 * across_jump(left, right, axis)
    flux = ((central - damping) + upwinding) * (1 / (leftward + rightward))
    if left.law.equation._may_be_fluid and (form := energy_form(left.law)):
        slips = form.has_slow_wave(left.medium, _FLUID) | form.has_slow_wave(right.medium, _FLUID)
        has_shear = len(form.partners[axis]) > 2  # not if c33 is the number 0
        return rarely(slips | (not has_shear), impedance_flux(form, left, right, axis), flux)
    return flux


def _capacity(point: Point, axis: int, medium: Vector) -> Vector:
    """How much more of each conserved variable the same change holds in another medium."""
    units = enumerate(unit_vectors(point.law.size))
    return abs(Vector(crossed_change(point, axis, medium, unit)[k] for k, unit in units))


def _share_medium(left: Point, right: Point) -> bool:
    return right.within(left.medium) is right
