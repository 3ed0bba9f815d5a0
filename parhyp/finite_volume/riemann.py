"""Approximate Riemann solvers: the flux through a face from the states on its two sides.

The two states may lie in different media. With `fuse = False`, mirrored states give exactly the
mirrored flux.
"""

from collections.abc import Callable

from parhyp.equations import Euler, Law, Point, WithTracers
from parhyp.formulas import Formula, Vector, maximum, minimum, unit_vectors, where

RiemannSolver = Callable[[Point, Point, int], Vector]

_LEAST_SPEED = 1e-100  # keeps the fan open where no wave moves


def rusanov(left: Point, right: Point, axis: int) -> Vector:
    """Rusanov (1961): the fan spreads both ways at the largest speed."""
    slowest, fastest = fan_speeds(left, right, axis)
    if _share_medium(left, right):
        mean = (left.flux(axis) + right.flux(axis)) / 2
        return mean - maximum(-slowest, fastest) / 2 * (right.conserved - left.conserved)
    leftward, rightward = (
        maximum(*(point.max_speed(axis) for point in _both_in(side.medium, left, right)))
        for side in (left, right)
    )
    return _two_waves(left, right, axis, leftward + _LEAST_SPEED, rightward + _LEAST_SPEED)


def hll(left: Point, right: Point, axis: int) -> Vector:
    """Harten, Lax and van Leer (1983): one state between the slowest and the fastest wave."""
    slowest, fastest = fan_speeds(left, right, axis)
    return _two_waves(left, right, axis, -slowest, fastest)


def hllc(left: Point, right: Point, axis: int) -> Vector:
    """HLL with the contact restored, for a gas: (10.37) and (10.44) of Toro (2009)."""
    normal = "uv"[axis]
    slowest, fastest = _signal_speeds(left, right, axis)
    (u_left, p_left), (u_right, p_right) = ((side[normal], side["p"]) for side in (left, right))
    mass_left, mass_right = left["rho"] * (slowest - u_left), right["rho"] * (fastest - u_right)
    push = (p_right - p_left) + (mass_left * u_left - mass_right * u_right)
    contact = push / (mass_left - mass_right)
    compression = mass_left * (contact - u_left) + mass_right * (contact - u_right)
    pressure = ((p_left + p_right) + compression) / 2

    from_left = contact > 0
    upwind = Point(
        left.law,
        where(from_left, left.primitive, right.primitive),
        where(from_left, left.medium, right.medium),
        primitive=True,
    )
    outer = where(from_left, minimum(slowest, 0), maximum(fastest, _LEAST_SPEED))
    ratio = contact / (outer - contact)
    carried = {f"rho_{normal}": 1, "E": contact}
    work = Vector(carried.get(name, 0) for name in left.law.conserved_names)
    return ratio * (outer * upwind.conserved - upwind.flux(axis)) + (1 + ratio) * pressure * work


def is_gas(law: Law) -> bool:
    """Whether `hllc` applies: the law has Euler's fluxes, with any sources or tracers."""
    equation = law.equation
    kind = type(equation.fluid if isinstance(equation, WithTracers) else equation)
    return all(getattr(kind, name, None) is getattr(Euler, name) for name in ("flux", "conserved"))


def fan_speeds(left: Point, right: Point, axis: int) -> tuple[Formula, Formula]:
    """The speeds of the fan's two ends, widened so that the face lies strictly inside it."""
    slowest, fastest = _signal_speeds(left, right, axis)
    return minimum(slowest, -_LEAST_SPEED), maximum(fastest, _LEAST_SPEED)


RIEMANN_SOLVERS: dict[str, RiemannSolver] = {"rusanov": rusanov, "hll": hll, "hllc": hllc}


def _signal_speeds(left: Point, right: Point, axis: int) -> tuple[Formula, Formula]:
    """Davis (1988). Each end of the fan travels in the medium of its own side."""
    return (
        minimum(*(point.speed_range(axis)[0] for point in _both_in(left.medium, left, right))),
        maximum(*(point.speed_range(axis)[1] for point in _both_in(right.medium, left, right))),
    )


def _two_waves(
    left: Point, right: Point, axis: int, leftward: Formula, rightward: Formula
) -> Vector:
    """The flux of a fan that spreads at these two positive speeds.

    Between two media it is the primitives that are constant inside the fan. Each speed is then
    weighted by how much its side stores, which makes it an impedance: for sound, this is exact.
    """
    before, after = left, right
    if not _share_medium(left, right):
        before, after = _both_in((left.medium + right.medium) / 2, left, right)
        state = (left.primitive + right.primitive) / 2
        mean = Point(left.law, state, before.medium, primitive=True)
        leftward = leftward * _capacity(mean, left.medium)
        rightward = rightward * _capacity(mean, right.medium)
    central = rightward * left.flux(axis) + leftward * right.flux(axis)
    damping = leftward * rightward * (after.conserved - before.conserved)
    return (central - damping) * (1 / (leftward + rightward))


def _capacity(point: Point, medium: Vector) -> Vector:
    """How much more of each conserved variable the same change holds in another medium."""
    there, size = Point(point.law, point.primitive, medium, primitive=True), point.law.size
    units = unit_vectors(size)
    return abs(
        Vector(there.conserved_change(point.primitive_change(e))[k] for k, e in enumerate(units))
    )


def _both_in(medium: Vector, *points: Point) -> list[Point]:
    return [
        point
        if all(a is b for a, b in zip(medium, point.medium, strict=True))
        else Point(point.law, point.primitive, medium, primitive=True)
        for point in points
    ]


def _share_medium(left: Point, right: Point) -> bool:
    return _both_in(left.medium, right)[0] is right
