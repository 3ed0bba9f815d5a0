"""The path-conservative central-upwind scheme on one primitive mesh: section 2 of Abgrall et al."""

import math
from dataclasses import dataclass

from parhyp.equations import Point
from parhyp.finite_volume.limiters import generalized_minmod, minmod
from parhyp.finite_volume.riemann import fan_speeds
from parhyp.formulas import Vector, rarely, where
from parhyp.schemes.dual.primitive_form import PrimitiveForm


@dataclass(frozen=True)
class CentralUpwind:
    """The scheme along one axis."""

    form: PrimitiveForm
    axis: int
    theta: float
    path_jump: bool
    safeguards: bool

    def gain(self, cell: Point) -> Vector:
        """(2.5): the cell width times the rate of change. It is NaN if an edge is not physical."""
        rise = self._rise(cell)
        low, high = _edges(cell, rise)
        before = Point(cell.law, high.primitive.shift(self.axis, -1), cell.medium, primitive=True)
        leaving, entering = self._fluxes(before, low)
        gain = (entering - leaving.shift(self.axis, 1)) + self.form.product(2 * rise, cell)
        return where(low.admissible & high.admissible, gain, math.nan)

    def _rise(self, cell: Point) -> Vector:
        """From the centre to the upper edge, limited wave by wave if the law's waves are known."""
        axis, v = self.axis, cell.primitive
        below, above = v - v.shift(axis, -1), v.shift(axis, 1) - v
        direct = generalized_minmod(below, above, self.theta) / 2
        if cell.law.waves(axis) is None:
            return direct
        below, above = (cell.to_waves(axis, change) for change in (below, above))
        rise = cell.from_waves(axis, generalized_minmod(below, above, self.theta)) / 2
        if not self.safeguards:
            return rise
        # Limited directly, an edge lies between the neighbouring averages, so it is physical.
        low, high = _edges(cell, rise)
        return rarely(~(low.admissible & high.admissible), direct, rise)

    def _fluxes(self, left: Point, right: Point) -> tuple[Vector, Vector]:
        """(2.6), plus the share of the path integral that goes to the left and to the right."""
        slowest, fastest = fan_speeds(left, right, self.axis)
        per_width = 1 / (fastest - slowest)
        f_left, f_right = self.form.flux(left), self.form.flux(right)
        jump = right.primitive - left.primitive
        path = self.form.product(jump, left, right)
        push = (f_right - f_left) - (path if self.path_jump else 0)
        antidiffusion = per_width * minmod(fastest * jump - push, push - slowest * jump)
        rightward, leftward = fastest * per_width, slowest * per_width
        flux = (rightward * f_left - leftward * f_right) + fastest * slowest * per_width * (
            jump - antidiffusion
        )
        return flux + leftward * path, flux + rightward * path


def _edges(cell: Point, rise: Vector) -> tuple[Point, Point]:
    return (
        Point(cell.law, cell.primitive - rise, cell.medium, primitive=True),
        Point(cell.law, cell.primitive + rise, cell.medium, primitive=True),
    )
