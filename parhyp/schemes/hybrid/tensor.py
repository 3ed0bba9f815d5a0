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

from parhyp.discretization.closures import open_boundary_rate
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.formulas import Vector, rarely, where
from parhyp.grid.layout import CELL, NODE, Place, Site
from parhyp.grid.polynomials import gauss_rule
from parhyp.schemes.hybrid.interfaces import interface_rate, near_jump
from parhyp.schemes.hybrid.lines import Line
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.upwind import dissipation, upwind_part


@dataclass(frozen=True)
class Tensor:
    stencil: Stencil
    operator: Operator

    def rates(self) -> BySite:
        stencil = self.stencil
        rates = {name: 0 * state for name, state in stencil.state.items()}
        for axis in stencil.axes:
            for site in self.nodes_along(axis):
                flux, rate = self.flux_and_rate(site, axis)
                rates[site.name] += rate
                rates[self.stencil.placed(site, axis, CELL).name] -= (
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
            {s.name: self._line(data, s, axis).mean_slope(operator) for s in self.nodes_along(axis)}
            for data in (stencil.state, stencil.medium)
        )
        fluxes, changes, corrections = [], [], []
        # A linear law acts on an average as on a point, and needs no quadrature.
        for offsets, weight in self.rule(site, needed=not stencil.law.is_linear):
            state, medium, slope, medium_slope = (
                self._value(data, site, offsets)
                for data in (stencil.state, stencil.medium, slopes, medium_slopes)
            )
            point = Point(stencil.law, state, medium)
            fluxes.append(weight * point.flux(axis))
            changes.append(weight * point.flux_change(axis, slope, medium_slope))
            closure = open_boundary_rate(
                stencil, moved(site, offsets), axis, point, slope, medium_slope
            )
            corrections.append(weight * closure)
        flux = _outer_first(fluxes)
        change = _outer_first(changes) + self._dissipation(site, axis)
        rate = _outer_first(corrections) - change * stencil.per_h[axis]
        if not stencil.law.wave_medium:
            return flux, rate
        rough = near_jump(stencil, operator)
        point, cell = stencil.point(site.name), self.stencil.placed(site, axis, CELL)
        return where(rough, point.flux(axis), flux), rarely(
            rough, interface_rate(stencil, site, cell, axis), rate
        )

    def samples(self, site: Site) -> Iterator[Sample]:
        stencil = self.stencil
        rough = near_jump(stencil, self.operator) if stencil.law.wave_medium else False
        for offsets, weight in self.rule(site):
            state, medium = (
                where(rough, data[site.name], self._value(data, site, offsets))
                for data in (stencil.state, stencil.medium)
            )
            slopes = [
                self._value(stencil.medium, site, offsets, k) * stencil.per_h[k]
                for k in stencil.axes
            ]
            centred = tuple(offset or 0.0 for offset in offsets)
            yield Sample(centred, weight, Point(stencil.law, state, medium), slopes)

    def _dissipation(self, site: Site, axis: int) -> Vector:
        stencil, point = self.stencil, self.stencil.point(site.name)
        jump, medium_jump = (
            self._line(data, site, axis).slope_jump(self.operator)
            for data in (stencil.state, stencil.medium)
        )
        if not stencil.law.has_medium or stencil.law.waves(axis) is None:
            return dissipation(point, axis, jump)
        imbalance = point.flux_change(axis, jump, medium_jump) - point.gradient_source(
            axis, medium_jump
        )
        return upwind_part(point, axis, imbalance)

    @property
    def _radius(self) -> int:
        """A quartic serves orders 4 to 6: its error has no mean, so it enters at order 6."""
        return 1 if self.operator.order < 4 else max(2, (self.operator.order - 1) // 2)

    def rule(
        self, site: Site, *, needed: bool = True
    ) -> Iterator[tuple[tuple[float | None, ...], float]]:
        """Gauss points and weights over the site. An offset of None leaves that axis as it is."""
        # Integrating a state times a slope exactly keeps a lake at rest over any bottom.
        balanced = any(x.value != 0 for source in self.stencil.law.gradient_sources for x in source)
        gauss = gauss_rule(2 * self._radius if balanced else max(2, (self.operator.order + 1) // 2))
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
        ends = (self.stencil.placed(site, axis, place) for place in (NODE, CELL))
        line = Line(axis, *(self._value(data, end, offsets[:-1], slope_along) for end in ends))
        if offset is None:
            return line.mean_slope(self.operator)
        return (line.slope if axis == slope_along else line.value)(offset, self._radius)

    def nodes_along(self, axis: int) -> list[Site]:
        return [site for site in self.stencil.layout if site.places[axis] == NODE]

    def _line(self, data: BySite, node: Site, axis: int) -> Line:
        return Line(axis, data[node.name], data[self.stencil.placed(node, axis, CELL).name])


def moved(site: Site, offsets: tuple[float | None, ...]) -> Site:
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
