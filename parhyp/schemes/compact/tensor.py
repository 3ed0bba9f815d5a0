"""The rates (3.2) of Hasan and Zeng, and their tensor product in 2D.

The derivatives are compact, and nothing is upwinded.
"""

from parhyp.discretization.closures import open_boundary_rate
from parhyp.discretization.lines import Line
from parhyp.discretization.stencil import Stencil
from parhyp.discretization.tensor import TensorForm, moved
from parhyp.equations import Point
from parhyp.formulas import Vector, weighted_sum
from parhyp.grid.layout import Site
from parhyp.grid.polynomials import half_cell_places, slope_weights
from parhyp.schemes.compact.slopes import Slopes

_OFFSETS = range(-3, 4)  # of the explicit central derivative that sources use, in half cells


class CompactTensor(TensorForm):
    def __init__(self, stencil: Stencil) -> None:
        central = slope_weights(half_cell_places(_OFFSETS, from_node=True), 0.0)
        super().__init__(stencil, 6, dict(zip(_OFFSETS, central, strict=True)), damps=False)
        self.state = Slopes(stencil, "state", stencil.state)
        self.medium = Slopes(stencil, "medium", stencil.medium)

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
                - stencil.geometry.derivative(point.flux_change(axis, slope, medium_slope), axis)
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
