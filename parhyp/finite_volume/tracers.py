"""Keeping tracers within bounds, and fractions to their sum.

The sum of a group of tracers is a tracer too, and is bounded like them. Where it is uniform, it
thus stays so. Only the tracers' amounts are ever corrected, never the flow.
"""

import math
from collections.abc import Sequence
from functools import reduce
from operator import and_

from parhyp.discretization.geometry import Balance
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Law, Point, WithTracers
from parhyp.equations.law import DRY
from parhyp.equations.water import TRACE
from parhyp.finite_volume.reconstruction import at_lower_face
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where

MASS = 0  # its index among the conserved variables
_MOST_TURNOVER = 1.6  # what leaves a cell in a step, over what it holds


class Tracers:
    """Those of a law. Each has one index among the primitive and the conserved variables."""

    def __init__(self, law: Law) -> None:
        groups = law.equation._groups() if isinstance(law.equation, WithTracers) else []
        self._groups = [[law.primitive_names.index(name) for name in group] for group in groups]
        self.indices = [k for group in self._groups for k in group]

    def __bool__(self) -> bool:
        return bool(self.indices)

    def watched(self, values: Vector) -> Vector:
        """Of one value per variable: the tracers', then the sum of each group of several."""
        sums = (sum(values[k] for k in group) for group in self._groups if len(group) > 1)
        return Vector([*(values[k] for k in self.indices), *sums])

    def signed(self, point: Point) -> Vector:
        """The watched concentrations and then their negatives, so that all bounds are upper."""
        values = self.watched(point.primitive)
        return Vector([*values, *-values])

    def bounding(self, point: Point) -> Vector:
        """The `signed` values, but far below any on dry land, which has no concentration."""
        return where(holds_fluid(point), self.signed(point), -1e300)

    def cut(self, changes: Vector, up: Vector, down: Vector) -> Vector:
        """Each change shrunk so that nothing watched goes up or down by more than these.

        For a sum it is the changes of its own sign that shrink: Plewa and Müller (1999).
        """
        result, limits = list(0 * changes), zip(maximum(up, 0), maximum(down, 0), strict=True)
        for k, (most, least) in zip(self.indices, limits, strict=False):
            result[k] = maximum(-least, minimum(changes[k], most))
        for group, (most, least) in zip(
            (group for group in self._groups if len(group) > 1), limits, strict=True
        ):
            gains, losses = (
                maximum(sign * Vector(result[k] for k in group), 0) for sign in (1, -1)
            )
            gain, loss = sum(gains), sum(losses)
            kept = gains * _share(loss + most, gain) - losses * _share(gain + least, loss)
            for k, change in zip(group, kept, strict=True):
                result[k] = change
        return Vector(result)

    def replaced(self, values: Vector, own: Vector) -> Vector:
        """The values, but `own` for the tracers."""
        return Vector((own if k in self.indices else values)[k] for k in range(len(values)))


def holds_fluid(point: Point) -> Formula:
    return point.primitive[MASS] > TRACE if point.law.dries else True


def halves(signed: Vector) -> tuple[Vector, Vector]:
    return signed[: len(signed) // 2], signed[len(signed) // 2 :]


def is_inside(stencil: Stencil) -> Formula:
    """Whether the cell is no ghost beyond the boundary, and is not solid."""
    axes, faces = (
        (k for k in stencil.axes if not stencil.model.periodic[k]),
        stencil.geometry.faces_from,
    )
    within = ((faces(k, high=False) >= 0) & (faces(k, high=True) > 0) for k in axes)
    return reduce(and_, within, stencil.is_in_fluid(stencil.cells))


def bounded_rise(cell: Point, axis: int, rise: Vector, push: Formula = 0) -> Vector:
    """A conserved change from the centre to both edges, with the tracers there between neighbours.

    It may come on top of a `push`, in which the tracers go with the mass.
    """
    if not (tracers := Tracers(cell.law)):
        return rise
    own, mass, moved = tracers.signed(cell), cell.conserved[MASS], (rise + push)[MASS]
    up, down = halves(maximum(own.shift(axis, -1), own, own.shift(axis, 1)) - own)
    upper, lower, carried = mass + moved, mass - moved, cell.primitive * rise[MASS]
    room = minimum(upper * up, lower * down), minimum(upper * down, lower * up)
    return tracers.replaced(rise, carried + tracers.cut(rise - carried, *room))


def bounded_balances(
    stencil: Stencil, balances: Sequence[Balance], duration: Formula, *, passes_through: bool = True
) -> list[Balance]:
    """With tracer fluxes that keep each cell within the old values around it."""
    if not (tracers := Tracers(stencil.law)):
        return list(balances)
    cell = stencil.point()
    bounds = stencil.largest_nearby(where(is_inside(stencil), tracers.bounding(cell), -math.inf))
    fluxes = [each.entering for each in balances]
    fluxes = bounded_fluxes(stencil, fluxes, cell, bounds, duration, passes_through=passes_through)
    return [
        each._replace(entering=flux, leaving=tracers.replaced(each.leaving, flux))
        for each, flux in zip(balances, fluxes, strict=True)
    ]


def tracer_frequency(stencil: Stencil, point: Point) -> Formula:
    """The least for `bounded_balances`. It exceeds the waves' from Mach 5.7 along a diagonal."""
    in_cells = stencil.geometry.in_cells
    flows = (in_cells(abs(stencil.facing(point, k).flux(k)[MASS]), k) for k in stencil.axes)
    return sum(flows) / (_MOST_TURNOVER * (point.conserved[MASS] + DRY * point.law.dries))


def bounded_fluxes(
    stencil: Stencil,
    fluxes: Sequence[Vector],
    cell: Point,
    bounds: Vector,
    duration: Formula,
    *,
    passes_through: bool = True,
) -> list[Vector]:
    """Flux-corrected transport, after Zalesak (1979), for a step from the `cell` by these fluxes.

    At first order the tracers go with the mass, from upwind: Larrouturou (1991). They get as much
    of the remaining flux as keeps their `signed` values under the `bounds`. It takes one more
    ghost cell to allow for mass that `passes_through` a cell within the step.
    """
    tracers, axes, inside = Tracers(cell.law), stencil.axes, is_inside(stencil)
    given = dict(zip(axes, fluxes, strict=True))
    spans = {k: stencil.geometry.in_cells(duration, k) for k in axes}
    masses = {k: spans[k] * given[k][MASS] for k in axes}
    low, high = ({k: stencil.geometry.areas(k)[end] for k in axes} for end in (0, 1))
    uppers = {k: m.shift(k, 1) for k, m in masses.items()}
    if stencil.model.mapping:  # the cell above has another width
        uppers = {k: spans[k] * given[k][MASS].shift(k, 1) for k in axes}
    through = {k: (low[k] * masses[k], high[k] * uppers[k]) for k in axes}
    sides = {k: at_lower_face(stencil, k, cell.shift(k, -1), cell) for k in axes}
    drift = _passing(cell, through, sides) if passes_through else 0 * cell.primitive
    drift = where(inside, drift, 0)
    upwind = {
        k: where(masses[k] > 0, below.primitive + drift.shift(k, -1), above.primitive + drift)
        for k, (below, above) in sides.items()
    }
    safe = {k: given[k][MASS] * upwind[k] for k in axes}
    rests = {k: given[k] - safe[k] for k in axes}

    mass = cell.conserved[MASS] + sum(lower - upper for lower, upper in through.values())
    gain = tracers.watched(
        sum(
            lower * (upwind[k] - cell.primitive) - upper * (upwind[k].shift(k, 1) - cell.primitive)
            for k, (lower, upper) in through.items()
        )
    )
    for k, (below, above) in sides.items():
        bounds = maximum(bounds, tracers.bounding(below), tracers.bounding(above).shift(k, 1))
    up, down = halves(mass * (bounds - tracers.signed(cell)))

    forth, back = (
        {k: tracers.watched(maximum(sign * rests[k], 0)) for k in axes} for sign in (1, -1)
    )
    rising = sum(spans[k] * (low[k] * forth[k] + high[k] * back[k].shift(k, 1)) for k in axes)
    falling = sum(spans[k] * (low[k] * back[k] + high[k] * forth[k].shift(k, 1)) for k in axes)
    may_rise, may_fall = (
        where(inside, _share(maximum(room, 0), wanted), 1)
        for room, wanted in ((up - gain, rising), (down + gain, falling))
    )
    bounded = []
    for k in axes:
        most = forth[k] * minimum(may_rise, may_fall.shift(k, -1))
        least = back[k] * minimum(may_fall, may_rise.shift(k, -1))
        bounded.append(tracers.replaced(given[k], safe[k] + tracers.cut(rests[k], most, least)))
    return bounded


def _passing(
    cell: Point, through: dict[int, tuple[Formula, Formula]], sides: dict[int, tuple[Point, Point]]
) -> Vector:
    """How the concentrations that leave differ from the cell's own.

    Along a diagonal, more may leave in a step than the cell holds. That part is what enters.
    """
    entering: Formula = 0
    leaving: Formula = 0
    brought: Formula = 0
    for k, (below, above) in sides.items():
        lower, upper = through[k]
        low, high = maximum(lower, 0), maximum(-upper, 0)
        entering += low + high
        leaving += maximum(-lower, 0) + maximum(upper, 0)
        brought += low * (below.primitive - cell.primitive) + high * (
            above.primitive.shift(k, 1) - cell.primitive
        )
    lack = minimum(leaving - cell.conserved[MASS], entering)
    return rarely(lack > 0, lack / (leaving * entering) * brought, 0)


def _share(room: Formula, wanted: Formula) -> Formula:
    return where(wanted > room, room / wanted, 1)
