"""Diffusion of second order, from the difference of two neighbouring averages.

It adds no extrema, but for cross terms, and reads no ghosts beyond the boundary.
"""

from collections.abc import Callable

from parhyp.boundaries import Imposes
from parhyp.discretization.band import DIFFUSION, ZONE, Zone, gain_field, outside_band
from parhyp.discretization.diffusion.sides import (
    Face,
    flux_through,
    held_data,
    side_face,
    with_sides,
)
from parhyp.discretization.face_states import lower_face
from parhyp.discretization.geometry import Balance
from parhyp.discretization.lines import pairs_along
from parhyp.discretization.passes import Passes
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, maximum, minimum, where
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import Site

Share = Callable[[Site], Formula]  # of a more robust operator, from 0 to 1


class TwoPoint:
    """For cells, and for the lines of nodes and averages of the tensor layout."""

    cross_radius = 0.0  # what cross terms add to the `radius`, in like units

    def __init__(self, stencil: Stencil) -> None:
        self.stencil = stencil

    def radius(self, axis: int) -> float:
        """Of its spectrum along the axis, in units of the diffusivity over h²."""
        return self._focus(axis) * (4.0 if len(self.stencil.layout) == 1 else 6.0)

    def _focus(self, axis: int) -> float:
        """How much faster it acts on an axis of symmetry."""
        geometry, has_nodes = self.stencil.geometry, len(self.stencil.layout) > 1
        share = 1 if has_nodes or self.stencil.model.ring_stress else 1 / 4
        return 1 + geometry.power * (axis == geometry.radial) * share

    def setup(self) -> Passes:
        """The passes on the medium."""
        return []

    def rates(self, troubled: Share = lambda site: 0) -> BySite:
        stencil = self.stencil
        rates = {name: 0 * state for name, state in stencil.state.items()}
        for axis in stencil.axes:
            for node, average in self.lines(axis).items():
                flux, rate = self.flux_and_rate(node, average, axis, troubled)
                hoop = self._hoop_flux(node, average, axis)
                within = stencil.geometry.taper(axis) * (hoop + hoop.shift(axis, 1)) / 2
                balance = Balance(axis, flux, flux, within)
                if stencil.model.obstacles and average == stencil.cells:
                    balance = outside_band(balance)
                rates[average.name] += stencil.geometry.at(average).change([balance])
                if node in stencil.layout:
                    rates[node.name] += stencil.geometry.spread(rate, flux - hoop, axis)
        if not stencil.model.obstacles:
            return rates
        zones = {s.name: stencil.largest_touching(s, ZONE) for s in stencil.layout}
        rates = {name: where(zones[name] >= Zone.BAND, 0, rate) for name, rate in rates.items()}
        return rates | {"cells": rates["cells"] + gain_field(DIFFUSION, stencil.law.size).read()}

    def lines(self, axis: int) -> dict[Site, Site]:
        """Each place of a flux across the axis, with the average that follows it."""
        stencil = self.stencil
        return pairs_along(stencil, axis) or {lower_face(stencil, axis): stencil.cells}

    def flux_and_rate(
        self, node: Site, average: Site, axis: int, troubled: Share
    ) -> tuple[Vector, Vector]:
        """The flux through a node, and this axis's rate of its unknown, if it has one."""
        stencil = self.stencil
        geometry = stencil.geometry.at(node)
        basis = geometry.basis(axis)
        face = self.face(node, average, axis)
        flux = basis.back.conserved(flux_through(stencil.turned(basis), node, axis, face))
        flux += self._ring_flux(face, node, axis)
        if node not in stencil.layout:
            return flux, 0 * flux
        halves = [self._half_flux(node, average, axis, side) for side in (-1, 1)]
        for on_edge, line in stencil.edges(node, axis, *Imposes):
            high = line.edge.high
            halves[high] = where(on_edge, 2 * flux - halves[not high], halves[high])
        # The two averages exceed twice the node by h²/3 times the second derivative.
        return flux, geometry.derivative(1.5 * (halves[0] - halves[1]), axis)

    def face(self, node: Site, average: Site, axis: int) -> Face:
        """Between the average and the one below it, along the node's basis."""
        stencil, own = self.stencil, self._point(average)
        geometry = stencil.geometry.at(node)
        turned = stencil.turned(basis := geometry.basis(axis))
        along = self._slopes(average, axis)
        slopes = [(slope + slope.shift(axis, -1)) / 2 for slope in along]
        step = own.potentials - own.potentials.shift(axis, -1)
        slopes[axis] = geometry.derivative(step, axis)
        w = (own.primitive + own.primitive.shift(axis, -1)) / 2
        middle = Point(
            own.law, w, _in_series(own.medium.shift(axis, -1), own.medium), primitive=True
        )

        def on_side(line: EdgeLine) -> Face:
            edge, back = line.edge, -int(line.edge.high)
            last, before = ([x.shift(axis, k) for x in along] for k in (back, back - edge.outward))
            if edge.gives_gradient:  # there the flux is no more accurate than these slopes
                last = [1.5 * near - 0.5 * far for near, far in zip(last, before, strict=True)]
            inner = self._turned(Face(own.shift(axis, back), last), node, axis)
            if edge.condition.reads_inside:  # what it passes on must show no gradient
                line = turned.line(edge, average)
            medium = _continued(*(own.medium.shift(axis, k) for k in (back, back - edge.outward)))
            data, per_h = held_data(turned, line), geometry.in_cells(1, axis)
            return side_face(edge, data, inner, basis.medium(medium), per_h, penalty=2, gap=0.5)

        return with_sides(
            turned, node, axis, self._turned(Face(middle, slopes), node, axis), on_side
        )

    def _turned(self, face: Face, node: Site, axis: int) -> Face:
        """From one whose slopes are the geometry's derivatives along each axis."""
        geometry = self.stencil.geometry.at(node)
        return Face(face.point, geometry.gradient(face.slopes, axis)).turned(geometry.basis(axis))

    def _half_flux(self, node: Site, average: Site, axis: int, side: int) -> Vector:
        """Between the node and the average on one side, in that one's medium."""
        stencil, back = self.stencil, min(side, 0)
        own, other = self._point(node), self._point(average).shift(axis, back)
        slopes = [slope.shift(axis, back) for slope in self._slopes(average, axis)]
        step = 2 * side * (other.potentials - own.potentials)
        slopes[axis] = stencil.geometry.at(node).derivative(step, axis)
        face = Face(other.with_primitives((own.primitive + other.primitive) / 2), slopes)
        flux = self._turned(face, node, axis).flux(axis)
        flux += self._ring_flux(face, node, axis, side / 3)
        return stencil.geometry.at(node).basis(axis).back.conserved(flux)

    def _ring_flux(self, face: Face, node: Site, axis: int, offset: float = 0) -> Formula:
        """What the widening of rings adds to a viscous flux, that many cells from the node."""
        if not (stress := self.stencil.model.ring_stress):
            return 0
        radius = self._distance(node, offset * (axis == self.stencil.geometry.radial))
        return stress.flux(face.point, stress.strain(*face, radius), axis)

    def _hoop_flux(self, node: Site, average: Site, axis: int) -> Vector:
        """The viscous one at a node across the radius; else zero."""
        stencil = self.stencil
        if not (stress := stencil.model.ring_stress) or axis != stencil.geometry.radial:
            return 0 * stencil.state["cells"]
        face = self.face(node, average, axis)
        return stress.hoop_flux(*face, stress.strain(*face, self._distance(node, 0)))

    def _point(self, site: Site) -> Point:
        """A ring has the radial velocity of its middle, were that proportional to the radius."""
        point, rings = self.stencil.point(site.name), self.stencil.geometry.rings
        if not (stress := self.stencil.model.ring_stress) or not site.places[-1].averaged:
            return point
        share = (rings.radius + 0.5) / (rings.radius + 0.5 + rings.centroid)
        is_radial = Vector(w is point.potentials[stress.velocities[-1]] for w in point.primitive)
        return point.with_primitives(where(is_radial, share, 1) * point.primitive)

    def _distance(self, site: Site, offset: float) -> Formula:
        geometry, place = self.stencil.geometry, site.places[-1]
        cells = geometry.rings.radius + (place.centre + offset)
        return geometry.difference(cells, len(site.places) - 1)

    def _slopes(self, site: Site, axis: int) -> list[Vector]:
        """Of the potentials along the other axes, from the site's neighbours inside the domain."""
        stencil, potentials = self.stencil, self._point(site).potentials
        slopes = [0 * potentials for _ in stencil.axes]
        for k in (k for k in stencil.axes if k != axis):
            below, above = potentials - potentials.shift(k, -1), potentials.shift(k, 1) - potentials
            if not stencil.model.periodic[k]:
                low, high = (stencil.geometry.faces_from(k, high=end) for end in (False, True))
                has_below, has_above = low > 0, high > int(site.places[k].averaged)
                below, above = (
                    where(has_below, below, where(has_above, above, 0)),
                    where(has_above, above, where(has_below, below, 0)),
                )
            slopes[k] = stencil.geometry.at(site).derivative((below + above) / 2, k)
        return slopes


def _in_series(below: Vector, above: Vector) -> Vector:
    """The harmonic mean, which is exact for two layers of different conductivity."""
    product, total = below * above, below + above
    return where((product >= 0) & (abs(total) > 0), 2 * product / total, total / 2)


def _continued(last: Vector, before: Vector) -> Vector:
    """Half a cell further, by no more than half its size."""
    return last + maximum(minimum(last - before, abs(last)), -abs(last)) / 2
