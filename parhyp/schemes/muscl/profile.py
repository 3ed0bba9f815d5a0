"""A cell's state as a straight line along one axis, and the flow that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.limiters import Limiter
from parhyp.finite_volume.riemann import RiemannSolver
from parhyp.formulas import Formula, Vector, walk, where
from parhyp.schemes.muscl.balance import balanced_fluxes, resting_change, slope_source


@dataclass(frozen=True)
class Profile:
    """The primitives and the medium vary linearly; `rise` is the change from centre to edge.

    Primitives, unlike conserved variables, are continuous where the medium jumps.
    """

    axis: int
    centre: Point
    rise: Vector
    medium_rise: Vector

    @classmethod
    def flat(cls, cell: Point, axis: int) -> Self:
        return cls(axis, cell, 0 * cell.primitive, 0 * cell.medium)

    @classmethod
    def limited(cls, cell: Point, axis: int, limiter: Limiter) -> Self:
        """What is limited is the departure from a state of rest, so that rest is kept."""
        before, after = shifted(cell, axis, -1), shifted(cell, axis, 1)
        # A difference across a jump in the medium says little, and slopes built on it blow up.
        jump = _medium_jumps(before, cell) | _medium_jumps(cell, after)
        medium_slope = limiter(cell.medium - before.medium, after.medium - cell.medium)
        medium_rise = where(jump, 0, medium_slope / 2)
        below = (cell.primitive - before.primitive) - resting_change(before, cell, axis)
        above = (after.primitive - cell.primitive) - resting_change(cell, after, axis)
        at_rest = resting_change(*cls(axis, cell, 0 * below, medium_rise).edges(), axis)
        slope = where(jump, 0, limiter(below, above))
        return cls(axis, cell, (slope + at_rest) / 2, medium_rise)

    def edges(self) -> tuple[Point, Point]:
        law, w, medium = self.centre.law, self.centre.primitive, self.centre.medium
        return (
            Point(law, w - self.rise, medium - self.medium_rise, primitive=True),
            Point(law, w + self.rise, medium + self.medium_rise, primitive=True),
        )

    def moved(self, change: Vector) -> Self:
        """The same slopes after a small change of the conserved variables.

        Unlike the exact conversion, the linear one does not cool a fast, thin gas.
        """
        centre = self.centre
        w = centre.primitive + centre.primitive_change(change)
        return replace(self, centre=Point(centre.law, w, centre.medium, primitive=True))

    def or_flat(self, cell: Point) -> "Profile":
        """This if both edges are physical, else the cell's average throughout."""
        low, high = self.edges()
        sound = low.admissible & high.admissible
        w = where(sound, self.centre.primitive, cell.primitive)
        centre = Point(cell.law, w, cell.medium, primitive=True)
        return Profile(
            self.axis, centre, where(sound, self.rise, 0), where(sound, self.medium_rise, 0)
        )

    def inner_gain(self) -> Vector:
        """The cell width times the rate of change that the cell's own slopes cause."""
        law = self.centre.law
        rises = (law.change, self.rise), (law.medium_change, self.medium_rise)
        return self.source() - 2 * self.centre.at(law.flux_changes[self.axis], *rises)

    def gain(self, solver: RiemannSolver) -> Vector:
        """The same, with the fluxes that the cell shares with its neighbours."""
        entering, leaving = self.fluxes(solver)
        return (entering - leaving) + self.source()

    def fluxes(self, solver: RiemannSolver) -> tuple[Vector, Vector]:
        """Through the lower and the upper face."""
        axis, (low, high) = self.axis, self.edges()
        leaving, entering = balanced_fluxes(solver, shifted(high, axis, -1), low, axis)
        return entering, leaving.shift(axis, 1)

    def source(self) -> Vector:
        return slope_source(self.centre, self.axis, 2 * self.medium_rise)


def rate(stencil: Stencil, profiles: Sequence[Profile], solver: RiemannSolver) -> Vector:
    """The rate of change of the cell's average, given its profile along each axis."""
    return Vector(sum(profile.gain(solver) * stencil.per_h[profile.axis] for profile in profiles))


def _medium_jumps(left: Point, right: Point) -> Formula:
    """Whether a parameter of the conserved variables, such as a density, changes by over half.

    Those of the flux alone do not count: a velocity does so wherever it passes through zero.
    """
    stored = set(walk(left.law.conserved))
    jump: Formula = False
    for parameter, a, b in zip(left.law.medium, left.medium, right.medium, strict=True):
        if parameter in stored:
            jump = jump | (5 * abs(b - a) > abs(a + b))
    return jump


def shifted(point: Point, axis: int, cells: int) -> Point:
    state, medium = (values.shift(axis, cells) for values in (point.primitive, point.medium))
    return Point(point.law, state, medium, primitive=True)
