"""The tensor form on a mapped grid: (J U)_τ + Σ (N·F)_a = 0, with the Jacobian J and normals N.

Lines run through J U and J, whose quotient is the state. Across its axis a node follows N·A U_a, so
the part N_a·F is made up for along the face, where it keeps a uniform stream uniform to round-off.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from typing import NamedTuple

from parhyp.boundaries import Edge, Imposes, Mirror
from parhyp.discretization.closures import open_boundary_rate
from parhyp.discretization.lines import lines_along, pairs_along
from parhyp.discretization.passes import Passes, Refuse, reduction
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import MEDIUM_JUMPS, BySite, Stencil
from parhyp.discretization.tensor import Offsets, moved, outer_first
from parhyp.equations import Point
from parhyp.equations.turning import Basis
from parhyp.formulas import Formula, Vector, rarely, weighted_sum, where
from parhyp.grid.layout import NODE, Site
from parhyp.kernels import ScalarInput
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.tensor import Tensor, dissipation_in_medium

_HAS_JUMPS = ScalarInput("the medium has jumps")
_JUMPS = "on a Mapped domain, hybrid takes no medium with jumps; use fully-discrete or muscl"


class _Place(NamedTuple):
    """A Gauss point."""

    point: Point
    size: Formula  # the Jacobian

    def changes(self, state: Vector, medium: Vector) -> tuple[Vector, Vector]:
        """Of the state and the medium, from those of their weighted data."""
        per_size, point = 1 / self.size, self.point
        return (
            (state[:-1] - state[-1] * point.conserved) * per_size,
            (medium[:-1] - medium[-1] * point.medium) * per_size,
        )


class MappedTensor(Tensor):
    def __init__(self, stencil: Stencil, operator: Operator, damped: Sequence[Edge]) -> None:
        super().__init__(stencil, operator, damped)
        self.rough, self.lowers = None, False
        self._state, self._medium = map(stencil.weighted, (stencil.state, stencil.medium))
        self._fewest_points = 3 if operator.order > 3 else 2  # they must be exact for a normal

    def setup(self) -> Passes:
        if not self.stencil.law.wave_medium:
            return []
        jumps = where(self.stencil.in_use(self.stencil.cells), MEDIUM_JUMPS.read(), 0)
        return [
            reduction(jumps, _HAS_JUMPS),
            Refuse(lambda values: _JUMPS * bool(values[_HAS_JUMPS][0])),
        ]

    @cached_property
    def rates_by_axis(self) -> list[BySite]:
        stencil, parts = self.stencil, list[BySite]()
        for axis in stencil.axes:
            parts.append(rates := {})
            for node, average in pairs_along(stencil, axis).items():
                flux, rates[node.name] = self._whole_flux_and_rate(node, axis)
                gain = (flux - flux.shift(axis, 1)) + self._whole_within(average, axis)
                rates[average.name] = gain * (1 / stencil.geometry.at(average).size)
        return parts

    def flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        flux, rate = self._whole_flux_and_rate(site, axis)
        return flux * self.stencil.geometry.at(site).per_area(axis), rate

    def within(self, site: Site, axis: int) -> Formula:
        return self._whole_within(site, axis) * self.stencil.geometry.at(site).per_area(axis)

    def _whole_flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        """With the flux through all of the site's area."""
        stencil = self.stencil
        lines = [lines_along(stencil, data, axis) for data in (self._state, self._medium)]
        slopes = [{s.name: line.mean_slope(self._weights) for s, line in x.items()} for x in lines]
        fluxes, changes = [], []
        for offsets, weight in self.rule(site):
            place, normal = self._place(site, offsets), self._normal(site, offsets, axis)
            rises = place.changes(*(self.value(data, site, offsets) for data in slopes))
            flux = _along(weight * normal, place.point.flux)
            change = weighted_sum(
                weight * normal, (place.point.flux_change(k, *rises) for k in stencil.axes)
            )
            if not stencil.model.periodic[axis]:
                leak, rate = self._at_side(moved(site, offsets), axis, place, normal, rises)
                both = Vector([*(flux - weight * leak), *(change - weight * rate)])
                both = rarely(~stencil.is_inner(axis), both, Vector([*flux, *change]))
                flux, change = both[: len(flux)], both[len(flux) :]
            fluxes.append(flux)
            changes.append(change)
        own = self._place(site, (None,) * len(site.places))
        turned = stencil.at_point(axis, stencil.normals(axis)[site.name], own.size)
        basis, jumps = turned.basis, own.changes(*(self._slope_jump(x[site]) for x in lines))
        damping = dissipation_in_medium(basis.point(own.point), axis, *_turned(basis, *jumps))
        damping = turned.geometry.derivative(basis.back.conserved(damping), axis)
        return outer_first(fluxes), -(outer_first(changes) * (1 / own.size) + damping)

    def _whole_within(self, site: Site, axis: int) -> Formula:
        stencil, terms = self.stencil, []
        for offsets, weight in self.rule(site):
            place, normal = self._place(site, offsets), self._normal(site, offsets, axis)
            rises = (self.value(x, site, offsets, axis) for x in (self._state, self._medium))
            slope, medium_slope = place.changes(*rises)
            point, still = place.point, place.point.at_rest
            rise = point.primitive_change(slope, medium_slope)
            term = _along(weight * normal, partial(point.state_product, primitive_change=rise))
            if site != stencil.cells and stencil.geometry.turning:
                bend = weight * self._normal(site, offsets, axis, slope_along=axis)
                term += _along(bend, point.flux) - self._pushed * _along(bend, still.flux)
            rise = point.with_primitives(rise).at_rest.primitive
            push = partial(still.flux_rise, primitive_change=rise, medium_change=medium_slope)
            terms.append(term - self._pushed * _along(weight * normal, push))
        thrust = self._thrust(stencil.placed(site, axis, NODE), axis)
        return outer_first(terms) + (thrust.shift(axis, 1) - thrust)

    def samples(self, stencil: Stencil, site: Site) -> Iterator[Sample]:
        for offsets, weight in self.rule(site):
            place = self._place(site, offsets, stencil)
            both = self._state, self._medium
            rises = [
                place.changes(*(self.value(x, site, offsets, k) for x in both))[1]
                for k in stencil.axes
            ]
            normals = [self._normal(site, offsets, k) * (1 / place.size) for k in stencil.axes]
            slopes = [weighted_sum(along, rises) for along in zip(*normals, strict=True)]
            density = place.size / self._state[site.name][-1]
            point = self._beside_bodies(stencil, site, place.point)
            yield Sample(tuple(x or 0.0 for x in offsets), weight, point, slopes, density)

    def thrust_of_relief(self, face: Site, axis: int) -> Vector:
        """Per unit area, what the mean flux at rest has over that of the mean state."""
        geometry, still = (
            self.stencil.geometry.at(face),
            self.stencil.point(face.name).at_rest,
        )
        own = self._pushed * geometry.basis(axis).along(axis, still.flux)
        return self._thrust(face, axis) * geometry.per_area(axis) - own

    def _thrust(self, node: Site, axis: int) -> Vector:
        """The flux through the node of a fluid at rest, in the rows that the medium pushes.

        `within` replaces its difference by the quadrature of its derivative, as the push has that.
        """
        return self._pushed * outer_first(
            [
                weight
                * _along(
                    self._normal(node, offsets, axis),
                    self._place(node, offsets).point.at_rest.flux,
                )
                for offsets, weight in self.rule(node)
            ]
        )

    @cached_property
    def _pushed(self) -> Vector:
        """1 for each conserved variable that the medium's slope acts on."""
        return Vector(
            any(x.value != 0 for x in row) for row in zip(*self.stencil.law.products, strict=True)
        )

    def _at_side(
        self, site: Site, axis: int, place: _Place, normal: Vector, rises: tuple[Vector, Vector]
    ) -> tuple[Vector, Vector]:
        """What would leak through a mirror, and J times the rate that an open side adds."""
        turned = self.stencil.at_point(axis, normal, place.size)
        basis, law, leak = turned.basis, turned.law, 0 * rises[0]
        flux = basis.conserved(_along(normal, place.point.flux))
        for on_edge, line in turned.edges(site, axis, Imposes.IMAGE) if basis.turning else ():
            assert isinstance(line.edge.condition, Mirror)
            signs = law.mirror_signs(axis, line.edge.condition.flipped(law, axis))
            assert signs
            leak = where(on_edge, Vector(signs[1] > 0) * flux, leak)
        point = basis.point(place.point)
        rate = open_boundary_rate(turned, site, axis, point, *_turned(basis, *rises))
        return basis.back.conserved(leak), place.size * basis.back.conserved(rate)

    def _place(self, site: Site, offsets: Offsets, stencil: Stencil | None = None) -> _Place:
        state, medium = (self.value(data, site, offsets) for data in (self._state, self._medium))
        values = [*map(self.stencil.geometry.unweighted, (state, medium))]
        law, point = (stencil or self.stencil).law, self.stencil.point(site.name)
        if all(offset is None for offset in offsets):
            values = [point.conserved, point.medium]
        return _Place(Point(law, values[0], values[1]), state[-1])

    def _normal(
        self, site: Site, offsets: Offsets, axis: int, slope_along: int | None = None
    ) -> Vector:
        return self.value(self.stencil.normals(axis), site, offsets, slope_along)


def _along(normal: Vector, term: Callable[[int], Vector]) -> Vector:
    return weighted_sum(normal, map(term, range(len(normal))))


def _turned(basis: Basis, change: Vector, medium_change: Vector) -> tuple[Vector, Vector]:
    return basis.conserved(change), basis.medium_change(medium_change)
