"""A cell's state as a straight line along each axis, and Hancock's half step of those lines."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from operator import or_
from typing import Self

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.band import outside_band
from parhyp.discretization.closures import held_part
from parhyp.discretization.face_states import across, continued_steps, is_on_face
from parhyp.discretization.geometry import Balance
from parhyp.discretization.open_sea import normal_product
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point, RiemannSolver
from parhyp.equations.water import depth_unit, has_bottom
from parhyp.equations.weight import weight_of
from parhyp.finite_volume.balance import (
    balanced_fluxes,
    carried,
    hydrostatic_change,
    is_beyond,
    resting_change,
    resting_difference,
    weight,
)
from parhyp.finite_volume.friction import slowed
from parhyp.finite_volume.interface import primitives_jump
from parhyp.finite_volume.limiters import Limiter, minmod
from parhyp.finite_volume.medium import (
    carriers,
    limited_medium,
    outflow_tilt,
    over_sills,
    with_inner_medium,
)
from parhyp.finite_volume.paths import straight_path
from parhyp.finite_volume.sheets import sheet_share
from parhyp.finite_volume.shore import (
    is_shallow,
    share_at_rough_sides,
    shore_slopes,
    slopes_lost,
    within_depth,
)
from parhyp.finite_volume.stiff_interface import continuous, is_stiff_interface
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where
from parhyp.grid.ghosts import Extrapolate, GhostRule, Outer

_STEEPEST = 1.2  # the change of a positive quantity across a cell, over its value


@dataclass(frozen=True)
class Profile:
    """The primitives and the medium vary linearly; `rise` is the change from centre to edge.

    Primitives, unlike conserved variables, are continuous where the medium jumps.
    """

    stencil: Stencil
    axis: int
    centre: Point
    rise: Vector
    medium_rise: Vector
    delay: Formula = 0  # since the start of the step
    squeeze: Formula = 0  # what the cell itself feels of the slope, beyond `rise`

    @classmethod
    def flat(cls, stencil: Stencil, axis: int) -> Self:
        cell = stencil.point()
        return cls(stencil, axis, cell, 0 * cell.primitive, 0 * cell.medium)

    @classmethod
    def limited(
        cls,
        stencil: Stencil,
        axis: int,
        limiter: Limiter,
        *,
        caution: Formula | None = None,
        rests: bool = False,
        at_shore: Limiter | None = None,
    ) -> Self:
        """What is limited is the departure from a state of rest, so that rest is kept.

        The medium is limited likewise, unless the layout knows it on the faces. With a `caution`
        from 0 to 1 the line loses that share of its slope, and keeps positive quantities well up.
        A profile that `rests` has no departure at all. A limiter that mixes the variables needs
        another one `at_shore`, where the bottom's shape would choose the slope of the velocity.
        """
        centre = cell = stencil.point()
        before, after = neighbours(stencil, axis)
        # A difference across a jump in the medium says little, and slopes built on it blow up.
        jump = medium_jumps(before, cell) | medium_jumps(cell, after)
        if face := stencil.face(axis):
            low, high = (stencil.medium[face.name].shift(axis, k) for k in (0, 1))
            # A node on a jump holds the mean of both sides, which is the medium of neither.
            sharp = Vector(f.in_waves for f in cell.law.fields) & stencil.near_medium_jump(0)
            rise = minmod(cell.medium - before.medium, after.medium - cell.medium) / 2
            low, high = (
                where(sharp, cell.medium - rise, low),
                where(sharp, cell.medium + rise, high),
            )
            centre = carried(cell, axis, where(jump, cell.medium, (low + high) / 2))
            medium_slope = high - low
        else:
            medium_slope = limited_medium(stencil, axis, limiter)
        medium_rise = where(jump, 0, medium_slope / 2)
        below = (cell.primitive - before.primitive) - resting_difference(before, cell, axis)
        above = (after.primitive - cell.primitive) - resting_difference(cell, after, axis)
        low, own, high = (
            hydrostatic_change(stencil, point, axis, k)
            for k, point in enumerate((before, cell, after), -1)
        )
        steps = below - (low + own) / 2, above - (own + high) / 2
        if axis == stencil.geometry.radial:  # an average is the value at its centroid
            centroid = stencil.geometry.rings.centroid
            gap = 1 + (centroid - centroid.shift(axis, -1))
            steps = steps[0] / gap, steps[1] / gap.shift(axis, 1)
        basis = stencil.geometry.basis(axis)
        below, above = map(basis.primitive, steps)
        departure = limiter(*continued_steps(stencil, axis, below, above))
        sheet = sheet_share(basis.point(before), basis.point(cell), basis.point(after), axis)
        departure = (1 - sheet) * basis.back.primitive(departure)
        is_stiff = is_stiff_interface(before, cell, axis) | is_stiff_interface(cell, after, axis)
        departure = where(is_stiff & (continuous(cell.law) > 0), 0, departure)
        if caution is not None:
            departure = _gentle(cell, departure, caution)
        slope = (
            where(jump | rests, 0, departure) + resting_change(centre, axis, 2 * medium_rise) + own
        )
        if axis == stencil.geometry.radial:
            shift = centroid * where(jump | rests, 0, departure)
            centre = centre.with_primitives(centre.primitive - shift)
        lines = cls(stencil, axis, centre, slope / 2, medium_rise)
        return (
            lines._at_shore(before, after, at_shore or limiter) if has_bottom(cell.law) else lines
        )

    def _at_shore(self, before: Point, after: Point, limiter: Limiter) -> Self:
        stencil, axis = self.stencil, self.axis
        shallow = is_shallow(stencil, axis, before, after)
        slope, medium_slope = shore_slopes(stencil, axis, before, after, limiter)
        own = Vector([*self.rise, *self.medium_rise])
        both = rarely(shallow, Vector([*slope, *medium_slope]) / 2, own)
        centre = stencil.point().where(shallow, self.centre) if stencil.face(axis) else self.centre
        both *= share_at_rough_sides(stencil, axis)
        rise, medium_rise, tilt = (
            both[: len(slope)],
            both[len(slope) :],
            outflow_tilt(stencil, axis) / 2,
        )
        of_bottom = where(shallow, tilt, 0) if stencil.face(axis) else tilt
        rise -= resting_change(centre, axis, tilt - of_bottom) if stencil.face(axis) else 0
        return replace(self, centre=centre, rise=rise, medium_rise=medium_rise + of_bottom)

    def upwind_balance(self, solver: RiemannSolver) -> Balance:
        """Of first order, and like `inner_balance` nothing in a uniform stream."""
        balance, geometry = self._flat_balance(solver), self.stencil.geometry
        return balance._replace(
            within=balance.within + geometry.bend(self.axis, self.stencil.point().flux)
        )

    def _flat_balance(self, solver: RiemannSolver) -> Balance:
        """The cells are flat, but for the weight and the slope of a velocity."""
        stencil, axis = self.stencil, self.axis
        flat = self.flat(stencil, axis)
        rise = flat.rise + hydrostatic_change(stencil, flat.centre, axis) / 2
        level = replace(flat, rise=rise, medium_rise=carriers(stencil) * self.medium_rise)
        if has_bottom(stencil.law) and not weight_of(stencil.law):
            # Both a lake and a uniform flow down the slope keep their lines.
            resting = resting_change(flat.centre, axis, self.medium_rise)
            lines = replace(flat, rise=minmod(self.rise, resting), medium_rise=self.medium_rise)
            return lines.or_flat().balance(solver)
        if all(part.value == 0 for part in rise):
            return level.balance(solver)
        # An inflow's ghosts use their own slopes, as those in the corners are not hydrostatic.
        gain, inner = stencil.geometry.gain(level.or_flat().balance(solver)), self.inner_balance()
        others = (is_beyond(stencil, k, Imposes.STATE) for k in stencil.axes if k != axis)
        own = inner.within - stencil.geometry.bend(axis, flat.centre.flux)
        return inner._replace(within=where(reduce(or_, others, False), own, gain))

    def edges(self) -> tuple[Point, Point]:
        law, w, medium = self.centre.law, self.centre.primitive, self.centre.medium
        return (
            Point(law, w - self.rise, medium - self.medium_rise, primitive=True),
            Point(law, w + self.rise, medium + self.medium_rise, primitive=True),
        )

    def moved(self, change: Vector) -> Self:
        """The same slopes after a small change of the conserved variables.

        Unlike the exact conversion, the linear one does not cool a fast, thin gas. But water that
        floods a film must be shared by all that is then there.
        """
        holder, w = self.centre, self.centre.primitive
        if holder.law.dries:
            holder = holder.with_primitives(w + depth_unit(holder.law) * maximum(change[0], 0))
        return replace(
            self, centre=self.centre.with_primitives(w + holder.primitive_change(change))
        )

    def slowed(self, stencil: Stencil) -> Self:
        """After the bed's drag along that stencil's axes has acted for the `delay`."""
        return replace(self, centre=slowed(stencil, self.centre, self.delay))

    def or_flat(self, *, centre: Point | None = None) -> Self:
        """This if both edges are admissible, else the cell's average; water keeps its level."""
        if self.stencil.law.dries and not weight_of(self.stencil.law):
            centre, rise, medium_rise = within_depth(self.centre, self.rise, self.medium_rise)
            return replace(self, centre=centre, rise=rise, medium_rise=medium_rise)
        low, high = self.edges()
        keep = low.admissible & high.admissible
        centre = self.centre.where(keep, centre or self.stencil.point())
        rise, medium_rise = (where(keep, each, 0) for each in (self.rise, self.medium_rise))
        return replace(self, centre=centre, rise=rise, medium_rise=medium_rise)

    def inner_balance(self) -> Balance:
        """What the cell's own slopes cause."""
        rise, along = self.rise + self.squeeze, self.stencil.geometry.basis(self.axis).along
        outflow = 2 * along(self.axis, lambda k: self.centre.flux_rise(k, rise, self.medium_rise))
        outflow += self._spreading() - self._held_spreading()
        return Balance(self.axis, 0 * outflow, 0 * outflow, self._product() - outflow)

    def inner_sides(self) -> tuple[Point, Point]:
        """The states that meet at the cell's lower face, were it far from the boundary."""
        low, high = self.edges()
        return high.shift(self.axis, -1), low

    def sides(self) -> tuple[Point, Point]:
        """The states that meet at the cell's lower face."""
        sides = at_lower_face(self.stencil, self.axis, *self.inner_sides(), delay=self.delay)
        sides = over_sills(self.stencil, self.axis, *sides)
        return with_inner_medium(self.stencil, self.axis, *sides)

    def balance(self, solver: RiemannSolver) -> Balance:
        """With the fluxes that the cell shares with its neighbours."""
        fluxes = through_face(
            self.stencil, self.axis, partial(balanced_fluxes, solver), *self.sides()
        )
        within = self._balanced_product() + self.path(*self.ends())
        low, high = map(self.hoop, self.edges())
        geometric = (low + high) / 2 + self._ram() + self._held_spreading()
        return Balance(self.axis, *fluxes, within + geometric)

    def path(self, start: Point, end: Point) -> Vector:
        """The non-conservative product between two states within the cell."""
        along = self.stencil.geometry.basis(self.axis).along
        return along(self.axis, partial(straight_path, start, end))

    def _spreading(self) -> Vector:
        """What a uniform state loses in a ring."""
        taper = self.stencil.geometry.taper(self.axis)
        return taper * self.centre.flux(self.axis) - self.hoop(self.centre)

    def _held_spreading(self) -> Vector:
        return held_part(
            self.stencil, self.stencil.cells, self.axis, self.centre, self._spreading()
        )

    def _ram(self) -> Vector:
        """The axis has no area to stop a stream, so the cell beside it feels that stream's ram."""
        geometry, flux, hoop = (
            self.stencil.geometry,
            self.centre.flux(self.axis),
            self.hoop(self.centre),
        )
        stops = geometry.is_on_axis(self.axis) & Vector(x.value != 0 for x in hoop) & (flux[0] < 0)
        return where(stops, self._spreading(), 0)

    def hoop(self, point: Point) -> Vector:
        """What the walls of a ring's sector push outward with."""
        return self.stencil.geometry.taper(self.axis) * self.stencil.hoop_flux(point)

    def ends(self) -> tuple[Point, Point]:
        """The cell's own states at its two faces."""
        return self.edges()

    def force(self, point: Point) -> Formula:
        """The terms within the cell that `mean_rate` takes at the mean of the old and new state."""
        return weight(self.stencil, point, self.axis)

    def _product(self) -> Vector:
        return self.slope_force(self.centre) + weight(self.stencil, self.centre, self.axis)

    def slope_force(self, point: Point) -> Vector:
        """The non-conservative product with the medium's change across the cell."""
        return normal_product(self.stencil, point, self.axis, 2 * self.medium_rise)

    def _balanced_product(self) -> Vector:
        """If faces are oblique, each has the product from the cell's own medium up to it.

        At rest all faces then push as hard, whatever their areas and directions.
        """
        stencil, axis, centre = self.stencil, self.axis, self.centre
        if not stencil.geometry.turning:
            return self._product()
        own = carried(centre, axis, stencil.point().medium) if stencil.face(axis) else centre
        offset = centre.medium - own.medium

        def half(high: int, k: int) -> Vector:
            edge = self.edges()[high]
            w, medium = (own.primitive + edge.primitive) / 2, (own.medium + edge.medium) / 2
            middle = Point(own.law, w, medium, primitive=True)
            return middle.product(k, self.medium_rise + (2 * high - 1) * offset)

        return stencil.geometry.over_faces(axis, half) + weight(stencil, centre, axis)


def half_step(
    profiles: Sequence[Profile],
    transverse: Callable[[Profile], Balance] = Profile.inner_balance,
    source: Formula = 0,
) -> list[Profile]:
    """The profiles in the middle of the step: Hancock's predictor, in van Leer (1984).

    Each sees the other axes through their `transverse` balance.
    """
    stencil, moved = profiles[0].stencil, []

    def own(profile: Profile) -> Balance:
        """A cell that has lost its slopes would take a steady flow round a corner for a source."""
        inner = profile.inner_balance()
        if stencil.model.ndim == 1 or (lost := slopes_lost(stencil)).value == 0:
            return inner
        gain = stencil.geometry.gain(transverse(profile))
        return inner._replace(within=inner.within + lost * (gain - inner.within))

    for profile in profiles:
        balances = (own(each) if each is profile else transverse(each) for each in profiles)
        change = stencil.geometry.change(balances, stencil.dt / 2) + stencil.dt / 2 * source
        # Where the lines fail, as in a gas too cold to bear its weight, the cell still falls.
        flat, none = Profile.flat(stencil, profile.axis), 0 * change
        pulls = (
            Balance(p.axis, none, none, weight(stencil, flat.centre, p.axis)) for p in profiles
        )
        fallen = flat.moved(stencil.geometry.change(pulls, stencil.dt / 2)).centre
        middle = profile.moved(change).or_flat(centre=fallen if weight_of(stencil.law) else None)
        moved.append(replace(middle, delay=stencil.dt / 2))
    return moved


def mean_rate(profiles: Sequence[Profile], balances: Sequence[Balance]) -> Vector:
    """Over a step, from the profiles in its middle and their balances.

    Their centres do not conserve mass, so the weight is that of the mean of the old and new cell.
    """
    stencil, cell = profiles[0].stencil, profiles[0].stencil.point()
    rate = stencil.geometry.change(balances)
    middle, none = cell.with_conserved(cell.conserved + stencil.dt / 2 * rate), 0 * rate
    forces = (Balance(x.axis, none, none, x.force(middle) - x.force(x.centre)) for x in profiles)
    return rate + stencil.geometry.change(
        map(outside_band, forces) if stencil.model.obstacles else forces
    )


def at_lower_face(
    stencil: Stencil, axis: int, below: Point, above: Point, **options: Formula
) -> tuple[Point, Point]:
    """The states that meet there. The options are those of `across`."""
    return across(stencil, stencil.face(axis), axis, below, above, **options)


def through_face(
    stencil: Stencil,
    axis: int,
    fluxes: Callable[[Point, Point, int], tuple[Vector, Vector]],
    left: Point,
    right: Point,
) -> tuple[Vector, Vector]:
    """What enters and what leaves through the lower face, from such `fluxes` along its normal."""
    basis = stencil.geometry.face(axis).basis(axis)
    entering, leaving = fluxes(basis.point(left), basis.point(right), axis)
    return basis.back.conserved(entering), basis.back.conserved(leaving)


def ghost_rule(edge: Edge) -> GhostRule:
    """Where data are imposed on the face, the ghosts need only continue the slope."""
    return Extrapolate(1) if is_on_face(edge) else Outer()


def neighbours(stencil: Stencil, axis: int) -> tuple[Point, Point]:
    """The averages of the cells below and above."""
    cell = stencil.point()
    below, own = at_lower_face(stencil, axis, cell.shift(axis, -1), cell, data=False)
    return below, own.shift(axis, 1)


def _gentle(cell: Point, slope: Vector, caution: Formula) -> Vector:
    """Beside a cliff an edge may hold next to none of the cell's mass, but much of its pressure.

    Runge-Kutta stages then heat and speed up the thin gas without end.
    """
    room, change = _STEEPEST * cell.positives, abs(cell.positive_part(slope))
    share = minimum(1 - caution, *(room / change))
    return rarely(reduce(or_, change > room, caution > 0), share * slope, slope)


def medium_jumps(left: Point, right: Point) -> Formula:
    """Whether a field in the conserved variables, such as a density, changes by over half.

    Those of the flux alone count in a solid only: a velocity does so wherever it passes zero.
    """
    law, jump = left.law, Vector([False])[0]
    is_solid = any(primitives_jump(law, axis) for axis in range(law.ndim))
    for field, a, b in zip(law.fields, left.medium, right.medium, strict=True):
        if field.in_conserved or (field.in_waves and is_solid):
            jump = jump | (5 * abs(b - a) > abs(a + b))
    return jump
