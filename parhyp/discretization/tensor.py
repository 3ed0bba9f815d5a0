"""Cell averages and nodes, and their tensor product in 2D: what hybrid-variable schemes share.

Along x, the corners and the y-faces form lines of 1D data, and so do the x-faces and the cells.
An average changes by the difference of two fluxes, and a node by a derivative. A face is a node
across the axis but an average along itself, so it takes the mean of the node formulas over Gauss
points.
"""

import copy
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, product
from typing import Any, Self

from parhyp.discretization import interfaces, rough_medium
from parhyp.discretization.band import ZONE, Zone
from parhyp.discretization.closures import held_part
from parhyp.discretization.geometry import Balance
from parhyp.discretization.lines import Weights, line_of, pairs_along
from parhyp.discretization.passes import Passes
from parhyp.discretization.rough_medium import RoughMedium
from parhyp.discretization.rough_zone import RoughZone
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point, Term
from parhyp.equations.energy import form_in_medium
from parhyp.formulas import Formula, Vector, rarely, where
from parhyp.grid.layout import CELL, NODE, Place, Site
from parhyp.grid.polynomials import gauss_rule
from parhyp.tableaux import Tableau

Offsets = tuple[float | None, ...]  # from a site's centre; None leaves an axis as it is


class TensorForm(ABC):
    """Quadrature of the given order. The medium's slope at a node comes from the `weights`.

    Unless a scheme `damps` short waves, it cannot be joined to the operator for a rough medium.
    """

    _fewest_points = 2  # of the quadrature

    def __init__(
        self, stencil: Stencil, order: int, weights: Weights, *, damps: bool = True
    ) -> None:
        self.stencil, self._order, self._weights = stencil, order, weights
        form, reach = form_in_medium(stencil.law), max(2, (max(map(abs, weights)) + 1) // 2)
        self.zone = RoughZone(stencil, reach, form, spreads=not damps)
        self.rough = form and RoughMedium(stencil, form, self.zone)
        self.lowers = bool(stencil.law.wave_medium) and (damps or not stencil.law.steepens)

    def of_order(self, order: int, weights: Weights) -> Self:
        """The same zone, with the polynomials and the quadrature of another order."""
        other = copy.copy(self)
        other._order, other._weights = order, weights
        return other

    @property
    def _radius(self) -> int:
        """A quartic serves orders 4 to 6: its error has no mean, so it enters at order 6."""
        return 1 if self._order < 4 else max(2, (self._order - 1) // 2)

    def step_cut(self, limit: float, tableau: Tableau, site: Site) -> Formula:
        """The operators for a rough medium may have faster modes than the scheme's `limit`."""
        if not self.lowers or tableau.implicit:
            return 1
        own = (rough_medium if self.rough else interfaces).CFL_LIMITS[tableau.order]
        return where(self.zone.covers(site), max(limit / own, 1), 1)

    def setup(self) -> Passes:
        """The passes on the medium."""
        return [*self.zone.passes(), *(self.rough.passes() if self.rough else ())]

    @abstractmethod
    def flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        """For a site that is a node across the axis: the flux through it, and this axis's rate."""

    def rates(self) -> BySite:
        first, *others = self.rates_by_axis
        return {name: sum((part[name] for part in others), rate) for name, rate in first.items()}

    @cached_property
    def rates_by_axis(self) -> list[BySite]:
        stencil, parts = self.stencil, list[BySite]()
        for axis in stencil.axes:
            parts.append(rates := {name: 0 * state for name, state in stencil.state.items()})
            for node, average in pairs_along(stencil, axis).items():
                flux, rate = self.flux_and_rate(node, axis)
                if self.lowers:
                    low = Vector(chain(*self._rough_flux_and_rate(node, axis)))
                    both = rarely(self.zone.covers(node), low, Vector([*flux, *rate]))
                    flux, rate = both[: len(flux)], both[len(flux) :]
                spreading = flux - self._hoop_flux(node)
                spreading -= held_part(stencil, node, axis, stencil.point(node.name), spreading)
                rates[node.name] = stencil.geometry.spread(rate, spreading, axis)
                within = self.within(average, axis)
                balance = Balance(axis, flux, flux, within)
                rates[average.name] = stencil.geometry.at(average).change([balance])
        return [*map(self.rough.stiffened, parts)] if self.rough else parts

    def within(self, site: Site, axis: int) -> Formula:
        """What a site that is an average along the axis gains besides the fluxes at its ends."""
        geometry, product = self.stencil.geometry, self._state_product(site, axis)
        if axis != geometry.radial:
            return product
        hoop = self._hoop_flux(site, lambda x: geometry.power / (geometry.rings.radius + (0.5 + x)))
        return (product + hoop) / geometry.stretch(axis)

    def _hoop_flux(self, site: Site, factor: Callable[[Any], Formula] = lambda x: 1) -> Formula:
        """Its mean over the site, times a factor of the radial offset."""
        stencil, terms = self.stencil, []
        for offsets, weight in self.rule(site) if stencil.model.power else ():
            hoop = stencil.hoop_flux(self._point_at(stencil, site, offsets))
            terms.append(weight * factor(offsets[-1]) * hoop)
        return outer_first(terms) if terms else 0

    def _state_product(self, site: Site, axis: int) -> Formula:
        """The non-conservative product, integrated across a site that is an average there."""
        stencil, law, terms = self.stencil, self.stencil.law, []
        if not law.has_state_products:
            return 0
        for offsets, weight in self.rule(site):
            (state, medium), changes = (
                [self.value(data, site, offsets, along) for data in (stencil.state, stencil.medium)]
                for along in (None, axis)
            )
            point = Point(law, state, medium)
            terms.append(weight * point.state_product(axis, point.primitive_change(*changes)))
        ends = stencil.point(stencil.placed(site, axis, NODE).name).primitive
        plain = stencil.point(site.name).state_product(axis, ends.shift(axis, 1) - ends)
        # Cleaning acts on errors alone, so any factors serve that both axes share.
        is_free = law.cleaning_rows() * (site == stencil.cells) > 0
        return where(is_free | self.zone.covers(site), plain, outer_first(terms))

    def _rough_flux_and_rate(self, node: Site, axis: int) -> tuple[Vector, Vector]:
        if self.rough:
            return self.rough.flux_and_rate(node, axis)
        stencil, cell = self.stencil, self.stencil.placed(node, axis, CELL)
        flux = stencil.point(node.name).flux(axis)
        return flux, interfaces.interface_rate(stencil, node, cell, axis)

    def samples(self, stencil: Stencil, site: Site) -> Iterator[Sample]:
        """The quadrature of the sources."""
        for offsets, weight in self._gauss_points(site, needed=True):
            slopes = [
                stencil.geometry.derivative(self.value(stencil.medium, site, offsets, k), k)
                for k in stencil.axes
            ]
            centred = tuple(offset or 0.0 for offset in offsets)
            point = self._beside_bodies(stencil, site, self._point_at(stencil, site, offsets))
            yield Sample(centred, weight, point, slopes)

    def _beside_bodies(self, stencil: Stencil, site: Site, point: Point) -> Point:
        """In the band a sample is the site's own state, as polynomials may reach into a solid."""
        if not stencil.model.obstacles:
            return point
        return stencil.point(site.name).where(ZONE >= Zone.BAND, point)

    def _point_at(self, stencil: Stencil, site: Site, offsets: Offsets) -> Point:
        """On the polynomials, or in a rough zone the site's own."""
        state, medium = (
            where(self.zone.covers(site), data[site.name], self.value(data, site, offsets))
            for data in (stencil.state, stencil.medium)
        )
        return Point(stencil.law, state, medium)

    def rule(self, site: Site, *, needed: bool = True) -> Iterator[tuple[Offsets, Formula]]:
        """Gauss points over the site, and their shares of its average."""
        geometry = self.stencil.geometry
        for offsets, weight in self._gauss_points(site, needed=needed):
            yield offsets, weight * geometry.density(site, offsets[-1])

    def _gauss_points(self, site: Site, *, needed: bool) -> Iterator[tuple[Offsets, float]]:
        # Integrating a state times a slope exactly keeps a lake at rest over any bottom.
        balanced = Term.NONCONSERVATIVE in self.stencil.law.terms
        gauss = gauss_rule(
            2 * self._radius if balanced else max(self._fewest_points, (self._order + 1) // 2)
        )
        rules = [gauss if place.averaged and needed else [(None, 1.0)] for place in site.places]
        for point in product(*rules):
            yield tuple(offset for offset, _ in point), math.prod(weight for _, weight in point)

    def value(
        self, data: BySite, site: Site, offsets: Offsets, slope_along: int | None = None
    ) -> Vector:
        """The data at offsets from the site's centre, or their slope, one axis after another."""
        if not offsets:
            return data[site.name]
        axis, offset = len(offsets) - 1, offsets[-1]
        if offset is None and axis != slope_along:
            return self.value(data, site, offsets[:-1], slope_along)
        ends = (self.stencil.placed(site, axis, place) for place in (NODE, CELL))
        line = line_of(
            self.stencil, axis, *(self.value(data, end, offsets[:-1], slope_along) for end in ends)
        )
        if offset is None:
            is_mean = site.places[axis].averaged
            return line(2) - line(0) if is_mean else line.mean_slope(self._weights)
        return (line.slope if axis == slope_along else line.value)(offset, self._radius)


def outer_first(terms: list[Vector]) -> Vector:
    """A sum that does not change when the terms are reversed."""
    if len(terms) <= 2:
        return sum(terms[1:], terms[0])
    return (terms[0] + terms[-1]) + outer_first(terms[1:-1])


def moved(site: Site, offsets: Offsets) -> Site:
    """The quadrature point as a site of its own, for boundary data there."""
    places = zip(site.places, offsets, strict=True)
    return Site(
        site.name, tuple(p if x is None else Place(p.centre + x, averaged=False) for p, x in places)
    )
