"""The compact derivative at the nodes times the cell width: Hasan and Zeng, 2.3 and 2.7."""

from dataclasses import dataclass
from functools import cached_property

from parhyp.discretization.closures import one_sided
from parhyp.discretization.lines import Line, lines_along, pairs_along
from parhyp.discretization.passes import Passes
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.discretization.tridiagonal import Band
from parhyp.formulas import Vector
from parhyp.schemes.compact.lines import LineSystem

ALPHA, BETA, GAMMA = -1 / 8, -9 / 8, 3  # (2.11)
_BAND = Band(ALPHA, closure=(-1.0,))  # P, with (2.33)


@dataclass(frozen=True)
class Slopes:
    """The derivatives of the state or the medium that the rates need."""

    stencil: Stencil
    name: str
    data: BySite

    def along(self, axis: int) -> BySite:
        """At the sites that are nodes across the axis."""
        return self._first[axis].solution

    @property
    def mixed(self) -> Vector:
        """At the corners. The derivatives along x and y commute, so one serves both faces."""
        return self._second.solution["nodes"]

    def passes(self) -> Passes:
        mixed = self.stencil.model.ndim == 2 and not self.stencil.law.is_linear
        systems = [*self._first, self._second] if mixed else self._first
        return [each for system in systems for each in system.passes()]

    @cached_property
    def _first(self) -> list[LineSystem]:
        return [self._system(f"{self.name} slopes {k}", self.data, k) for k in self.stencil.axes]

    @cached_property
    def _second(self) -> LineSystem:
        return self._system(f"{self.name} mixed slopes", self.along(0), 1)

    def _system(self, name: str, data: BySite, axis: int) -> LineSystem:
        lines = lines_along(self.stencil, data, axis)
        sides = {site.name: _right_side(self.stencil, line) for site, line in lines.items()}
        return LineSystem(self.stencil, name, axis, _BAND, sides)


def times_band(stencil: Stencil, values: BySite) -> BySite:
    """P along every axis across which a site is a node. It undoes the solves in the rates."""
    result = dict(values)
    for axis in stencil.axes:
        for site in pairs_along(stencil, axis):
            result[site.name] = _left_side(stencil, axis, result[site.name])
    return result


def _left_side(stencil: Stencil, axis: int, d: Vector) -> Vector:
    interior = d + ALPHA * (d.shift(axis, -1) + d.shift(axis, 1))
    return one_sided(stencil, axis, interior, lambda _, inward: d - d.shift(axis, inward), rows=1)


def _right_side(stencil: Stencil, u: Line) -> Vector:
    """(2.9), closed by (2.31) and (2.32)."""

    def closure(row: int, inward: int) -> Vector:
        return 6 * inward * ((u(inward) - u(0)) + (u(inward) - u(2 * inward)))

    interior = GAMMA * (u(1) - u(-1)) + BETA * (u(2) - u(-2))
    return one_sided(stencil, u.axis, interior, closure, rows=1)
