"""The rates (3.2) of Hasan and Zeng, and their tensor product in 2D.

The unknowns and the quadrature are the hybrid scheme's. The derivatives are compact, and nothing is
upwinded.
"""

from dataclasses import dataclass
from functools import cached_property

from parhyp.discretization.closures import open_boundary_rate
from parhyp.equations import Point
from parhyp.formulas import Vector, weighted_sum
from parhyp.grid.layout import Site
from parhyp.schemes.compact.slopes import Slopes
from parhyp.schemes.hybrid.lines import Line
from parhyp.schemes.hybrid.tensor import Tensor, moved


@dataclass(frozen=True)
class CompactTensor(Tensor):
    @cached_property
    def state(self) -> Slopes:
        return Slopes(self.stencil, "state", self.stencil.state)

    @cached_property
    def medium(self) -> Slopes:
        return Slopes(self.stencil, "medium", self.stencil.medium)

    def flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        stencil = self.stencil
        weights, fluxes, rates = [], [], []
        for offsets, weight in self.rule(site, needed=not stencil.law.is_linear):
            offset = next((x for x in offsets if x is not None), None)
            (state, slope), (medium, medium_slope) = (
                _value_and_slope(slopes, site, axis, offset) for slopes in (self.state, self.medium)
            )
            point = Point(stencil.law, state, medium)
            weights.append(weight)
            fluxes.append(point.flux(axis))
            rates.append(
                open_boundary_rate(stencil, moved(site, offsets), axis, point, slope, medium_slope)
                - point.flux_change(axis, slope, medium_slope) * stencil.per_h[axis]
            )
        return weighted_sum(weights, fluxes), weighted_sum(weights, rates)


def _value_and_slope(
    slopes: Slopes, site: Site, axis: int, offset: float | None
) -> tuple[Vector, Vector]:
    """The data and their slope across the axis: the site's own, or at an offset along a face."""
    data, normal, along = slopes.data, slopes.along(axis), 1 - axis
    if offset is None:
        return data[site.name], normal[site.name]
    return (
        _quartic(Line(along, data["nodes"], data[site.name]), slopes.along(along)["nodes"], offset),
        _quartic(Line(along, normal["nodes"], normal[site.name]), slopes.mixed, offset),
    )


def _quartic(u: Line, slope: Vector, x: float) -> Vector:
    """The quartic with a cell's mean and the values and slopes at its ends, x from its centre."""
    next_slope = slope.shift(u.axis, 1)
    quadratic, quartic = x**2 - 1 / 12, x**4 - 1 / 80
    even = (
        u.average
        + (7.5 * quadratic - 15 * quartic) * ((u(2) - u.average) + (u(0) - u.average))
        + (2.5 * quartic - 0.75 * quadratic) * (next_slope - slope)
    )
    y = abs(x)
    odd = (1.5 * y - 2 * y**3) * (u(2) - u(0)) + (y**3 - y / 4) * (next_slope + slope)
    return even + odd if x >= 0 else even - odd
