"""A cell in the middle of a sweep: at rest and moved by waves, or where those fail, as in MUSCL."""

from dataclasses import dataclass, field
from functools import partial, reduce
from operator import or_

from parhyp.boundaries import Imposes
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.convexity import bends
from parhyp.equations.water import has_bottom
from parhyp.finite_volume.balance import hydrostatic_change, resting_difference
from parhyp.finite_volume.friction import drag, is_stiff
from parhyp.finite_volume.limiters import minmod, monotonized_central
from parhyp.finite_volume.reconstruction import Profile, half_step, medium_jumps, neighbours
from parhyp.finite_volume.riemann import sharpest_solver, spike_risk
from parhyp.finite_volume.sheets import sheet_share
from parhyp.finite_volume.stiff_interface import is_liquid
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where
from parhyp.schemes.fully_discrete.faces import Face, Method, Moves, is_sonic

_BY_WALL = 3  # cells; the image in a wall that a fluid sticks to has a kink
_STEEP = 0.1  # the share of a positive quantity that a state of rest may change by across a cell
_NEAR_AXIS = 4  # cells


@dataclass(frozen=True)
class MovedProfile(Profile):
    """The states at its lower face take `moves` on top of the lines."""

    moves: Moves = field(kw_only=True)

    def inner_sides(self) -> tuple[Point, Point]:
        (left, right), (low, high) = super().inner_sides(), self.moves
        return self._mirrored(
            left.with_primitives(left.primitive + low),
            right.with_primitives(right.primitive - high),
        )

    def ends(self) -> tuple[Point, Point]:
        (low, high), (forward, backward) = self.edges(), self.moves
        return (
            low.with_primitives(low.primitive - backward),
            high.with_primitives(high.primitive + forward.shift(self.axis, 1)),
        )

    def force(self, point: Point) -> Formula:
        """The centre has felt no waves, so the slope of a bottom needs the mean state too."""
        hoop = where(_is_by_side(self.stencil, self.axis), 0, self.hoop(point))
        return super().force(point) + self.slope_force(point) + hoop

    def _mirrored(self, *pair: Point) -> tuple[Point, Point]:
        """With exact images at a mirror, which the medium's slopes in the deeper ghosts are not."""
        stencil, sides = self.stencil, list(pair)
        kinds = [Imposes.IMAGE] if stencil.law.fields and not stencil.geometry.turning else []
        for on_edge, line in stencil.edges(lower_face(stencil, self.axis), self.axis, *kinds):
            image = line.edge.outer_state(pair[not line.edge.high], line.data)
            sides[line.edge.high] = image.where(on_edge, sides[line.edge.high])
        return sides[0], sides[1]


def middle_profile(stencil: Stencil, axis: int, method: Method) -> Profile:
    """Its lines are those of a state of rest, and the waves add the departure from that."""
    start = Profile.limited(stencil, axis, monotonized_central, rests=True)
    line = stencil.along(axis)
    [resting] = half_step([start], source=drag(line))
    is_flat = method.window.order == 1
    inflects = _near_inflection(stencil, axis) & (method.bounded and not is_flat)
    law, face = stencil.model.normal_law, stencil.geometry.face(axis)
    before, cell, after = (stencil.facing(x, axis) for x in _three_cells(stencil, axis))
    risk = maximum(spike_risk(stencil, axis), sheet_share(before, cell, after, axis))
    is_slow = (risk > 0) & (method.bounded and not is_flat)
    is_gentle, has_waves = inflects, law.waves(axis) is not None
    if has_waves:
        speeds = (side.speeds(axis) for side in (before, after))
        is_gentle = reduce(or_, is_sonic(law, axis, *speeds), inflects | is_slow)

    def limiter(below: Formula, above: Formula) -> Formula:
        return where(is_gentle, minmod(below, above), monotonized_central(below, above))

    upwind = partial(Profile.upwind_balance, solver=sharpest_solver(stencil))
    lines = Profile.limited(stencil, axis, limiter, at_shore=monotonized_central)
    [sloped] = half_step([lines], upwind)
    sloped = sloped.slowed(line)
    # Stiff sources undo most of what the waves predict, and a sharp limiter steepens the rest.
    # One axis of a field without divergence has no energy of its own, and only lines damp enough.
    if not ((has_waves and not stencil.law.cleans) or is_flat) or stencil.model.is_relaxed:
        return sloped
    is_sloped = inflects | _is_harsh(stencil, axis) | is_slow | is_stiff(stencil)
    dt_per_h, basis = face.in_cells(stencil.dt, axis), face.basis(axis)
    low = high = 0 * resting.rise
    if not is_flat:
        left, right = map(basis.point, start.or_flat().inner_sides())
        low, high = map(basis.back.primitive, Face(method, left, right, axis, dt_per_h).moves())
        if has_bottom(stencil.law):  # dry land has no waves to work out
            both = rarely(~(is_sloped & is_sloped.shift(axis, -1)), Vector([*low, *high]), 0)
            low, high = both[: len(low)], both[len(low) :]
    moves = where(is_sloped.shift(axis, -1), 0, low), where(is_sloped, 0, high)
    w, rise, medium, medium_rise = (
        rarely(is_sloped, *parts) if len(parts[0]) else parts[1]
        for parts in zip(*map(_parts, (sloped, resting)), strict=True)
    )
    centre = Point(stencil.law, w, medium, primitive=True)
    return MovedProfile(stencil, axis, centre, rise, medium_rise, resting.delay, moves=moves)


def _three_cells(stencil: Stencil, axis: int) -> tuple[Point, Point, Point]:
    before, after = neighbours(stencil, axis)
    return before, stencil.point(), after


def _parts(profile: Profile) -> tuple[Vector, ...]:
    return profile.centre.primitive, profile.rise, profile.centre.medium, profile.medium_rise


def _is_by_side(stencil: Stencil, axis: int) -> Formula:
    """Whether the cell is near a side whose ghosts the wide stencil cannot use."""
    sides = (e for e in stencil.model.edges if e.no_slip or e.is_curved_outflow or e.is_turned)
    faces_from = partial(stencil.geometry.faces_from, axis)
    near = (faces_from(high=e.high) < _BY_WALL + e.high for e in sides if e.axis == axis)
    return reduce(or_, near, Vector([False])[0])


def _is_harsh(stencil: Stencil, axis: int) -> Formula:
    """Whether the cell is at a jump in the medium, a shore or an axis, or in cold gas or liquid."""
    cell, (before, after) = stencil.point(), neighbours(stencil, axis)
    found = Vector([stencil.near_medium_jump(0)])[0] | is_liquid(cell, axis)
    found |= _is_by_side(stencil, axis)
    if axis == stencil.geometry.radial:  # the wide stencil takes rings for slabs
        found |= abs(stencil.geometry.rings.radius + 0.5) < _NEAR_AXIS
    for left, right in (before, cell), (cell, after):
        at_rest = resting_difference(left, right, axis) + hydrostatic_change(stencil, cell, axis)
        is_steep = abs(cell.positive_part(at_rest)) > _STEEP * minimum(
            left.positives, right.positives
        )
        is_flat = all(part.value == 0 for part in at_rest)
        found = reduce(or_, () if is_flat else is_steep, found | medium_jumps(left, right))
    return found


def _near_inflection(stencil: Stencil, axis: int) -> Formula:
    """Whether a wave turns from steepening to spreading within a face of the cell's own.

    A fan may then join a shock, and a sharper limiter would break the entropy condition.
    """
    formulas = Vector(
        bend.formula for bend in bends(stencil.model.normal_law, axis) if bend.inflects
    )
    before, cell, _ = map(
        stencil.geometry.face(axis).basis(axis).point, _three_cells(stencil, axis)
    )
    mean = cell.with_primitives((before.primitive + cell.primitive) / 2)
    values = [point.at(formulas) for point in (before, mean, cell)]
    turns = reduce(or_, minimum(*values) * maximum(*values) < 0, Vector([False])[0])
    return reduce(or_, (turns.shift(axis, k) for k in range(-1, 3)))
