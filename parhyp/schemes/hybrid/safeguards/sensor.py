"""Telling a jump from a resolved wave, by how well the averages and the nodes agree."""

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends
from parhyp.formulas import Formula, Vector, derivative, maximum, minimum, rarely, where
from parhyp.kernels import GridInput, LineInput
from parhyp.schemes.hybrid.safeguards.neighbours import at_rest, face_site, is_inner

LEVEL = GridInput("level", 1).read()[0]
# The largest q and -q on the grid before the step, over the primitives q that are `unsized`
EXTREMES = LineInput("extremes", 2, axis=1).read()

# The level rises from 0 to 1 between these roughnesses. A sine of 6 cells just reaches the first.
_RAMP = 0.05, 0.45
_ORDER_2_RAMP = 0.45, 1.35  # its nodes and averages disagree by h² even on a smooth wave
_NOISE = 0.01  # a variation, relative to the size of the state, that counts as none
_CLIFF = 5  # a positive quantity that varies by this many times its value is at a jump's foot


def sensed_level(stencil: Stencil, order: int) -> Formula:
    """From 0 in a smooth cell to 1 at a jump."""
    roughness = maximum(*(_roughness(stencil, axis) for axis in stencil.axes))
    smooth, rough = _ORDER_2_RAMP if order == 2 else _RAMP
    level = minimum(maximum((roughness - smooth) / (rough - smooth), 0), 1)
    if may_be_nonconvex(stencil.law):  # any high-order share holds up a shock that should split
        level = where(level > 0, 1, 0)
    if stencil.law.wave_medium:  # a state is rough where the medium is, with no wave in sight
        jumps = stencil.medium_jumps
        for axis in stencil.axes:
            jumps = maximum(*(jumps.shift(axis, k) for k in range(-2, 3)))
        level = where(jumps > 0, 0, level)
    return level


def needs_capturing(law: Law) -> bool:
    """A linear system forms no shock and has no bounds, so limiting would only damp its waves."""
    columns = (column for axis in range(law.ndim) for column in law.primitive_jacobian(axis))
    nonlinear = any(depends(column, law.w) for column in columns)
    return nonlinear or law.size == 1 or bool(law.positive_names)


def may_be_nonconvex(law: Law) -> bool:
    """A scalar law whose flux is more than a parabola."""
    return law.size == 1 and depends(flux_bends(law), law.w)


def flux_bends(law: Law) -> Vector:
    """The second derivatives of a scalar law's fluxes, by axis."""
    along = {law.w[0]: 1}
    return derivative(derivative(Vector(flux[0] for flux in law.fluxes), along), along)


def unsized(law: Law) -> list[str]:
    """The primitives that are neither positive nor a fluid's velocity, such as a tracer."""
    if law.size == 1:  # its bounds need the extremes, even if it is positive
        return list(law.primitive_names)
    velocities = law.equation.velocity_names.split() if law.positive_names else []
    return [name for name in law.primitive_names if name not in (*law.positive_names, *velocities)]


def _roughness(stencil: Stencil, axis: int) -> Formula:
    """A fourth difference over the variation across five cells, both relative to the state's size.

    It is of order one at a jump of any height, and falls with h² or faster on a smooth wave.
    """
    law, cell, face = stencil.law, stencil.point(), stencil.point(face_site(stencil, axis).name)
    per_size = _per_size(cell)
    # Still water is as rough as its bottom, and a steady flow somewhat more.
    medium = _fourth_difference(stencil, axis, face.medium, cell.medium)
    resting = at_rest(cell, axis, medium)
    fourth = _fourth_difference(stencil, axis, face.conserved, cell.conserved)
    fourth = cell.primitive_change(fourth, medium)
    excused = minimum(maximum(*(abs(resting) * per_size)), _NOISE)
    excess = maximum(*(abs(fourth - resting) * per_size)) - excused

    step = cell.primitive - cell.primitive.shift(axis, -1)
    step = step - at_rest(face, axis, cell.medium - cell.medium.shift(axis, -1))
    step = where(is_inner(stencil, axis), abs(step), 0)
    variation = (step + step.shift(axis, 1)) + (step.shift(axis, -1) + step.shift(axis, 2))
    variation = variation * per_size
    # Beside a huge jump, even a small ripple is more than the cell holds.
    cliffs = (
        variation[law.primitive_names.index(name)] / _CLIFF - 1 for name in law.positive_names
    )
    return maximum(*cliffs, excess / (minimum(maximum(*variation), 1) + _NOISE))


def _fourth_difference(stencil: Stencil, axis: int, node: Vector, average: Vector) -> Vector:
    """h⁴/10 times the fourth derivative, from three averages and the two nodes between them.

    A cell on the boundary takes it from Simpson's rule over itself and its inner neighbour.
    """
    below, above = average.shift(axis, -1), average.shift(axis, 1)
    centred = (below + above) + 10 * average - 6 * (node + node.shift(axis, 1))
    if stencil.model.periodic[axis]:
        return centred

    def one_sided(far: int, middle: int, end: int, neighbour: Vector) -> Vector:
        ends = node.shift(axis, far) + node.shift(axis, end)
        return 3 * ends + 12 * node.shift(axis, middle) - 9 * (average + neighbour)

    first, last = ~is_inner(stencil, axis), ~is_inner(stencil, axis).shift(axis, 1)
    at_end = where(first, one_sided(2, 1, 0, above), one_sided(-1, 0, 1, below))
    return rarely(first | last, at_end, centred)


def _per_size(cell: Point) -> Vector:
    """A positive quantity is its own measure, and a velocity's is the speed of sound."""
    law, ranges = cell.law, map(cell.speed_range, range(cell.law.ndim))
    sound = maximum(*(fastest - slowest for slowest, fastest in ranges), 1e-100) / 2
    span = sum(EXTREMES) + 1e-9 * abs(EXTREMES[0]) + 1e-100  # round-off is no jump
    return 1 / Vector(
        cell[name] if name in law.positive_names else span if name in unsized(law) else sound
        for name in law.primitive_names
    )
