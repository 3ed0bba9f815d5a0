"""Telling a jump from a resolved wave, by how well the averages and the nodes agree."""

import math
from itertools import compress, product

from parhyp.discretization.lines import line_of
from parhyp.discretization.stencil import Field, Stencil
from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends
from parhyp.finite_volume.balance import resting_change
from parhyp.finite_volume.resonance import is_resonant, may_resonate
from parhyp.finite_volume.stiff_interface import is_liquid, is_stiff_interface
from parhyp.finite_volume.tracers import is_inside
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, sqrt, unit_vectors, where
from parhyp.grid.layout import NODE
from parhyp.kernels import ScalarInput
from parhyp.schemes.hybrid.safeguards.shore import with_shores

BLENDING = Field("blending factor", 1)
[FACTOR] = BLENDING.read()
# The largest q and -q on the grid before the step, over the primitives q that are `unsized`
EXTREMES = ScalarInput("extremes", 2)

# The factor rises from 0 to 1 between these roughnesses. A sine of 6 cells just reaches the first.
_RAMP = 0.05, 0.45
_ORDER_2_RAMP = 0.45, 1.35  # its nodes and averages disagree by h² even on a smooth wave
_NOISE = 0.01  # a variation, relative to the size of the state, that counts as none
_CLIFF = 5  # a positive quantity that varies by this many times its value is at a jump's foot


def sensed_factor(stencil: Stencil, order: int) -> Formula:
    """The blending factor, from 0 in a smooth cell to 1 at a jump."""
    roughness = maximum(*(_roughness(stencil, axis) for axis in stencil.axes))
    smooth, rough = _ORDER_2_RAMP if order == 2 else _RAMP
    factor = minimum(maximum((roughness - smooth) / (rough - smooth), 0), 1)
    if any(map(stencil.model.normal_law.may_inflect, stencil.axes)):
        factor = where(factor > 0, 1, 0)  # any high-order share holds up a shock that should split
    if stencil.law.equation._is_mixture:
        factor = maximum(factor, _factor_at_interface(stencil))
    # A state is rough where the medium is, with no wave in sight.
    factor = where(stencil.near_medium_jump(2), _factor_at_medium_jump(stencil), factor)
    return with_shores(stencil, order, factor) if stencil.law.dries else factor


def extremes(stencil: Stencil) -> Formula:
    """The cell's candidates for `EXTREMES`."""
    law, values = stencil.law, []
    signed = [*law.equation.solenoidal.split(), *law.optional_names]  # their signs mean nothing
    for site, name in product(stencil.layout, unsized(law)):
        q = (point := stencil.point(site.name))[name]
        both = Vector([abs(q)] * 2 if law.solenoidal_names and name in signed else [q, -q])
        if (turning := stencil.geometry.turning) and (others := turning.partners(name)):
            both = Vector([sqrt(sum(point[k] * point[k] for k in sorted({name, *others})))] * 2)
        values.append(where(stencil.in_use(site), both, -math.inf))
    return maximum(*values)


def unsized(law: Law) -> list[str]:
    """The primitives that are neither positive nor a fluid's velocity, such as a tracer."""
    if law.size == 1:  # its bounds need the extremes, even if it is positive
        return list(law.primitive_names)
    velocities = law.equation.velocity_names.split() if law.positive_names else []
    both = zip(law.primitive_names, _is_bounded(law), strict=True)
    return [name for name, is_bounded in both if not (is_bounded or name in velocities)]


def _is_bounded(law: Law) -> list[bool]:
    """For each primitive, whether a positive quantity depends on it."""
    return [depends(law.positives, Vector([w])) for w in law.w]


def _factor_at_interface(stencil: Stencil) -> Formula:
    """1 near a face between a liquid and a gas, however smooth the state; in 2D in the liquid."""
    cell = stencil.point()
    found = [where(is_liquid(cell, 0), 1, 0)] if stencil.model.ndim > 1 else []
    for axis in stencil.axes:
        is_stiff = stencil.is_inner(axis) & is_stiff_interface(cell.shift(axis, -1), cell, axis)
        found += [where(is_stiff, 1, 0).shift(axis, k) for k in (0, 1)]
    return stencil.largest_nearby(where(is_inside(stencil), maximum(*found), 0))


def _factor_at_medium_jump(stencil: Stencil) -> Formula:
    """1 near a wave that halts there, and else 0."""
    if not may_resonate(stencil.law):
        return 0
    cell, halts = stencil.point(), Vector([False])[0]
    for axis in stencil.axes:
        face = stencil.point(stencil.placed(stencil.cells, axis, NODE).name).primitive
        halts = halts | is_resonant(cell, axis, face, face.shift(axis, 1), margin=1)
    return stencil.largest_nearby(where(halts & stencil.in_use(stencil.cells), 1, 0))


def _roughness(stencil: Stencil, axis: int) -> Formula:
    """A fourth difference over the variation across five cells, both relative to the state's size.

    It is of order one at a jump of any height, and falls with h² or faster on a smooth wave.
    """
    cell, face = stencil.point(), stencil.point(stencil.placed(stencil.cells, axis, NODE).name)
    per_size = _per_size(stencil.facing(cell, axis))
    # Still water is as rough as its bottom, and a steady flow somewhat more.
    medium = _fourth_difference(stencil, axis, face.medium, cell.medium)
    resting, turned = resting_change(cell, axis, medium), stencil.geometry.basis(axis).primitive
    fourth = _fourth_difference(stencil, axis, face.conserved, cell.conserved)
    fourth = cell.primitive_change(fourth, medium)
    excused = minimum(maximum(*(abs(turned(resting)) * per_size)), _NOISE)
    excess = maximum(*(abs(turned(fourth - resting)) * per_size)) - excused

    step = cell.primitive - cell.primitive.shift(axis, -1)
    step = step - resting_change(face, axis, cell.medium - cell.medium.shift(axis, -1))
    step = stencil.geometry.face(axis).basis(axis).primitive(step)
    step = where(stencil.is_inner(axis), abs(step), 0)
    variation = (step + step.shift(axis, 1)) + (step.shift(axis, -1) + step.shift(axis, 2))
    variation = variation * per_size
    # Beside a huge jump, even a small ripple is more than the cell holds.
    cliffs = Vector(compress(variation, _is_bounded(cell.law))) / _CLIFF - 1
    return maximum(*cliffs, excess / (minimum(maximum(*variation), 1) + _NOISE))


def _fourth_difference(stencil: Stencil, axis: int, node: Vector, average: Vector) -> Vector:
    """h⁴/10 times the fourth derivative, from three averages and the two nodes between them.

    A cell on the boundary takes it from Simpson's rule over itself and its inner neighbour.
    """
    geometry = stencil.geometry
    line = line_of(stencil, axis, geometry.face(axis).weighted(node), geometry.weighted(average))
    difference = line.fourth_difference()
    if not stencil.model.periodic[axis]:
        first, last = ~stencil.is_inner(axis), ~stencil.is_inner(axis).shift(axis, 1)
        at_end = where(first, line.end_difference(1), line.end_difference(-1))
        difference = rarely(first | last, at_end, difference)
    return geometry.unweighted(line.average, difference)


def _per_size(cell: Point) -> Vector:
    """A positive quantity is its own measure, and a velocity's is the speed of sound."""
    law, ranges = cell.law, map(cell.speed_range, range(cell.law.ndim))
    sound = maximum(*(fastest - slowest for slowest, fastest in ranges), 1e-100) / 2
    extremes = EXTREMES.read()
    span = sum(extremes) + 1e-9 * abs(extremes[0]) + 1e-100  # round-off is no jump
    parts = zip(law.primitive_names, _is_bounded(law), unit_vectors(law.size), strict=True)
    return Vector(
        maximum(*(x for x in abs(cell.positive_part(unit)) / cell.positives if x.value != 0))
        if is_bounded
        else 1 / Vector([span if name in unsized(law) else sound])[0]
        for name, is_bounded, unit in parts
    )
