"""The speeds at which the fan of a Riemann problem spreads. Its two sides may differ in medium."""

from collections.abc import Callable

from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.point import Point
from parhyp.equations.stream import stream
from parhyp.formulas import Formula, Vector, maximum, minimum, sqrt

RiemannSolver = Callable[[Point, Point, int], Vector]  # the flux between two states, along an axis

LEAST_SPEED = 1e-100  # keeps the fan open where no wave moves


def davis_speeds(left: Point, right: Point, axis: int) -> tuple[Formula, Formula]:
    """The extremes of both states, each end in the medium of its own side: Davis (1988).

    If a state between them may be faster, some of those count too.
    """
    points = [left, right]
    if left.law.hides_speeds(axis):
        mean, half = (left.primitive + right.primitive) / 2, (right.primitive - left.primitive) / 2
        count = 4 if left.law.size == 1 else 2
        points += [left.with_primitives(mean + k / count * half) for k in range(1 - count, count)]
    return (
        minimum(*(point.within(left.medium).speed_range(axis)[0] for point in points)),
        maximum(*(point.within(right.medium).speed_range(axis)[1] for point in points)),
    )


def einfeldt_speeds(left: Point, right: Point, axis: int) -> tuple[Formula, Formula]:
    """A narrower fan, in which the mean state stands for the far side: Einfeldt (1988).

    A fluid's mean moves at Roe's velocity. With the plain mean, a dense gas that a fast one runs
    into would send no shock back.
    """
    mean = left.with_primitives((left.primitive + right.primitive) / 2)
    low, middle, high = (stream(point, axis) for point in (left, mean, right))
    if not (low and middle and high) or left.law.hides_speeds(axis):
        return davis_speeds(left, mean, axis)[0], davis_speeds(mean, right, axis)[1]
    a, b = sqrt(low.density), sqrt(high.density)
    drift = (a * low.velocity + b * high.velocity) / (a + b) - middle.velocity
    return (
        minimum(left.speed_range(axis)[0], mean.within(left.medium).speed_range(axis)[0] + drift),
        maximum(right.speed_range(axis)[1], mean.within(right.medium).speed_range(axis)[1] + drift),
    )


def contact_wave(
    left: Point, right: Point, axis: int, slowest: Formula, fastest: Formula
) -> tuple[Formula, Formula]:
    """A fluid's velocity and pressure within a fan of these speeds."""
    form = fluid_form(left.law, axis)
    assert form
    gas = Vector([form.density, form.velocity, form.pressure])
    return contact_between(left.at(gas), right.at(gas), slowest, fastest)


def contact_between(
    left: Vector, right: Vector, slowest: Formula, fastest: Formula
) -> tuple[Formula, Formula]:
    """The same from each side's density, normal velocity and pressure: (10.37) of Toro (2009)."""
    (rho_left, u_left, p_left), (rho_right, u_right, p_right) = left, right
    mass_left, mass_right = rho_left * (slowest - u_left), rho_right * (fastest - u_right)
    push = (p_right - p_left) + (mass_left * u_left - mass_right * u_right)
    contact = push / (mass_left - mass_right)
    compression = mass_left * (contact - u_left) + mass_right * (contact - u_right)
    pressure = ((p_left + p_right) + compression) / 2
    return contact, pressure


def states_on_the_way(start: Point, end: Point, axis: int) -> list[Point]:
    """The start and some states towards the end, whose waves may be faster than those of both."""
    count = 8 if start.law.may_inflect(axis) else 2
    change = end.primitive - start.primitive
    return [start.with_primitives(start.primitive + k / count * change) for k in range(count)]


def opened(slowest: Formula, fastest: Formula) -> tuple[Formula, Formula]:
    """The fan, widened so that the face lies strictly inside it."""
    return minimum(slowest, -LEAST_SPEED), maximum(fastest, LEAST_SPEED)
