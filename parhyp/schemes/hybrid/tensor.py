"""The 1D scheme of Zeng (2018), section 2, and its tensor product in 2D.

Along x, the corners and the y-faces form lines of 1D data, and so do the x-faces and the cells.
An average changes by the difference of two fluxes, (2.5), and a node by the upwind form (2.6).
A face is a node across the axis but an average along itself, so it takes the mean of the node
formulas over Gauss points.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from parhyp.equations import Point
from parhyp.formulas import Vector
from parhyp.grid.layout import CELL, NODE, Place, Site
from parhyp.grid.polynomials import gauss_rule
from parhyp.schemes.closures import open_boundary_rate
from parhyp.schemes.hybrid.lines import Line
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.upwind import dissipation
from parhyp.schemes.sources import Sample
from parhyp.schemes.stencil import BySite, Stencil


@dataclass(frozen=True)
class Tensor:
    stencil: Stencil
    operator: Operator

    def rates(self) -> BySite:
        stencil = self.stencil
        rates = {name: 0 * state for name, state in stencil.state.items()}
        for axis in stencil.axes:
            for site in self._nodes_along(axis):
                flux, rate = self.flux_and_rate(site, axis)
                rates[site.name] += rate
                rates[self._placed(site, axis, CELL).name] -= (
                    flux.shift(axis, 1) - flux
                ) * stencil.per_h[axis]
        return rates

    def flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        """For a site that is a node across the axis: the flux through it, and this axis's rate.

        A⁺D⁻ + A⁻D⁺ = A (D⁻ + D⁺)/2 + |A| (D⁻ - D⁺)/2. The second term is as small as the
        truncation error, so a face needs |A| only once, at its average.
        """
        stencil, operator = self.stencil, self.operator
        slopes, medium_slopes = (
            {
                s.name: self._line(data, s, axis).mean_slope(operator)
                for s in self._nodes_along(axis)
            }
            for data in (stencil.state, stencil.medium)
        )
        fluxes, changes, corrections = [], [], []
        # A linear law acts on an average as on a point, and needs no quadrature.
        for offsets, weight in self._rule(site, needed=not stencil.law.is_linear):
            state, medium, slope, medium_slope = (
                self._value(data, site, offsets)
                for data in (stencil.state, stencil.medium, slopes, medium_slopes)
            )
            point = Point(stencil.law, state, medium)
            fluxes.append(weight * point.flux(axis))
            changes.append(weight * point.flux_change(axis, slope, medium_slope))
            corrections.append(
                weight * open_boundary_rate(stencil, _moved(site, offsets), axis, point, slope)
            )
        jump = self._line(stencil.state, site, axis).slope_jump(operator)
        change = _outer_first(changes) + dissipation(stencil.point(site.name), axis, jump)
        return _outer_first(fluxes), _outer_first(corrections) - change * stencil.per_h[axis]

    def samples(self, site: Site) -> Iterator[Sample]:
        stencil = self.stencil
        for offsets, weight in self._rule(site):
            state, medium = (
                self._value(data, site, offsets) for data in (stencil.state, stencil.medium)
            )
            slopes = [
                self._value(stencil.medium, site, offsets, k) * stencil.per_h[k]
                for k in stencil.axes
            ]
            yield Sample(
                tuple(offset or 0.0 for offset in offsets),
                weight,
                Point(stencil.law, state, medium),
                slopes,
            )

    def _rule(
        self, site: Site, *, needed: bool = True
    ) -> Iterator[tuple[tuple[float | None, ...], float]]:
        """Gauss points and weights over the site. An offset of None leaves that axis as it is."""
        gauss = gauss_rule((self.operator.order + 1) // 2)
        rules = [gauss if place.averaged and needed else [(None, 1.0)] for place in site.places]
        for point in product(*rules):
            yield tuple(offset for offset, _ in point), math.prod(weight for _, weight in point)

    def _value(
        self,
        data: BySite,
        site: Site,
        offsets: tuple[float | None, ...],
        slope_along: int | None = None,
    ) -> Vector:
        """The data at offsets from the site's centre, or their slope, one axis after another."""
        if not offsets:
            return data[site.name]
        axis, offset = len(offsets) - 1, offsets[-1]
        if offset is None and axis != slope_along:
            return self._value(data, site, offsets[:-1], slope_along)
        ends = (self._placed(site, axis, place) for place in (NODE, CELL))
        line = Line(axis, *(self._value(data, end, offsets[:-1], slope_along) for end in ends))
        if offset is None:
            return line.mean_slope(self.operator)
        # A quartic serves orders 4 to 6: its error has no mean, so it enters at the sixth order.
        radius = 1 if self.operator.order < 4 else max(2, (self.operator.order - 1) // 2)
        return line.slope(offset, radius) if axis == slope_along else line.value(offset, radius)

    def _nodes_along(self, axis: int) -> list[Site]:
        return [site for site in self.stencil.layout if site.places[axis] == NODE]

    def _line(self, data: BySite, node: Site, axis: int) -> Line:
        return Line(axis, data[node.name], data[self._placed(node, axis, CELL).name])

    def _placed(self, site: Site, axis: int, place: Place) -> Site:
        """The site that differs from this one by having that place along the axis."""
        places = (*site.places[:axis], place, *site.places[axis + 1 :])
        return next(other for other in self.stencil.layout if other.places == places)


def _moved(site: Site, offsets: tuple[float | None, ...]) -> Site:
    """The quadrature point as a site of its own, for boundary data there."""
    places = zip(site.places, offsets, strict=True)
    return Site(
        site.name, tuple(p if x is None else Place(p.centre + x, averaged=False) for p, x in places)
    )


def _outer_first(terms: list[Vector]) -> Vector:
    """A sum that does not change when the terms are reversed."""
    if len(terms) <= 2:
        return sum(terms[1:], terms[0])
    return (terms[0] + terms[-1]) + _outer_first(terms[1:-1])
