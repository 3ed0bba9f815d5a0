"""The path-conservative central-upwind scheme on one primitive mesh: section 2 of Abgrall et al."""

import math
from dataclasses import dataclass
from functools import partial

from parhyp.discretization.geometry import Balance
from parhyp.equations import Point
from parhyp.equations.fan import davis_speeds, opened
from parhyp.finite_volume.limiters import by_waves, generalized_minmod, minmod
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

    def balance(self, cell: Point) -> Balance:
        """(2.5). It is NaN if an edge is not admissible."""
        rise = self._rise(cell)
        low, high = _edges(cell, rise)
        before = cell.with_primitives(high.primitive.shift(self.axis, -1))
        leaving, entering = self._fluxes(before, low)
        within = where(
            low.admissible & high.admissible, self.form.product(2 * rise, cell), math.nan
        )
        return Balance(self.axis, entering, leaving, within)

    def _rise(self, cell: Point) -> Vector:
        """From the centre to the upper edge, limited wave by wave if the law's waves are known."""
        axis, v = self.axis, cell.primitive
        below, above = v - v.shift(axis, -1), v.shift(axis, 1) - v
        limiter = partial(generalized_minmod, theta=self.theta)
        direct = limiter(below, above) / 2
        if cell.law.waves(axis) is None:
            return direct
        rise = by_waves(cell, axis, limiter, below, above) / 2
        if not self.safeguards:
            return rise
        # Limited directly, an edge lies between the neighbouring averages, so it is admissible.
        low, high = _edges(cell, rise)
        return rarely(~(low.admissible & high.admissible), direct, rise)

    def _fluxes(self, left: Point, right: Point) -> tuple[Vector, Vector]:
        """(2.6), plus the share of the path integral that goes to the left and to the right."""
        slowest, fastest = opened(*davis_speeds(left, right, self.axis))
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
    return cell.with_primitives(cell.primitive - rise), cell.with_primitives(cell.primitive + rise)
