"""The tensor form on a mapped grid: (J U)_τ + Σ (N·F)_a = 0, with the Jacobian J and normals N.

Lines run through J U and J, whose quotient is the state. Across its axis a node follows N·A U_a, so
the part N_a·F is made up for along the face, where it keeps a uniform stream uniform to round-off.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, partial
from itertools import chain
from typing import NamedTuple

from parhyp.boundaries import Edge, Imposes, Mirror
from parhyp.discretization.closures import open_boundary_rate
from parhyp.discretization.lines import lines_along
from parhyp.discretization.passes import Passes, Refuse, reduction
from parhyp.discretization.sources import Sample
from parhyp.discretization.stencil import MEDIUM_JUMPS, Stencil
from parhyp.discretization.tensor import Offsets, moved, outer_first
from parhyp.equations import Point, Term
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
    state: Vector  # these two are `weighted`
    medium: Vector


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

    def flux_and_rate(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        """The flux is per unit of the site's area."""
        stencil, geometry = self.stencil, self.stencil.geometry.at(site)
        lines = [lines_along(stencil, data, axis) for data in (self._state, self._medium)]
        slopes = [{s.name: line.mean_slope(self._weights) for s, line in x.items()} for x in lines]
        fluxes, changes = [], []
        for offsets, weight in self.rule(site):
            place, normal = self._place(site, offsets), self._normal(site, offsets, axis)
            slope, medium_slope = self._changes(
                place, *(self.value(x, site, offsets) for x in slopes)
            )
            point = place.point
            flux = _along(normal, point.flux)
            change = _along(
                normal, partial(point.flux_change, change=slope, medium_change=medium_slope)
            )
            if not stencil.model.periodic[axis]:
                at_side = self._at_side(
                    moved(site, offsets), axis, place, normal, flux, slope, medium_slope
                )
                both = rarely(~stencil.is_inner(axis), Vector(chain(*at_side)), 0)
                flux, change = flux - both[: len(flux)], change - both[len(flux) :]
            fluxes.append(weight * flux)
            changes.append(weight * change)
        basis, own = geometry.basis(axis), self._place(site, (None,) * len(site.places))
        jump, medium_jump = self._changes(own, *(self._slope_jump(x[site]) for x in lines))
        jumps = basis.conserved(jump), basis.medium_change(medium_jump)
        damping = dissipation_in_medium(basis.point(stencil.point(site.name)), axis, *jumps)
        rate = outer_first(changes) * (1 / own.size) + geometry.derivative(
            basis.back.conserved(damping), axis
        )
        return outer_first(fluxes) * geometry.per_area(axis), -rate

    def within(self, site: Site, axis: int) -> Formula:
        stencil, law, terms = self.stencil, self.stencil.law, []
        bends = site != stencil.cells and stencil.geometry.turning
        is_pushed = self._pushed_rows
        for offsets, weight in (
            self.rule(site) if bends or law.has_state_products or is_pushed else ()
        ):
            place, normal = self._place(site, offsets), self._normal(site, offsets, axis)
            point, term = place.point, 0 * place.point.conserved
            rises = (self.value(x, site, offsets, axis) for x in (self._state, self._medium))
            slope, medium_slope = self._changes(place, *rises)
            rise = point.primitive_change(slope, medium_slope)
            term += _along(normal, partial(point.state_product, primitive_change=rise))
            still = point.at_rest
            if bends:
                bend = self._normal(site, offsets, axis, slope_along=axis)
                term += _along(bend, point.flux) - self._pushed * _along(bend, still.flux)
            rise = point.with_primitives(rise).at_rest.primitive
            term -= self._pushed * _along(
                normal, partial(still.flux_rise, primitive_change=rise, medium_change=medium_slope)
            )
            terms.append(weight * term)
        if not terms:
            return 0
        thrust = self._thrust(stencil.placed(site, axis, NODE), axis) if is_pushed else 0 * terms[0]
        return (outer_first(terms) + (thrust.shift(axis, 1) - thrust)) * stencil.geometry.at(
            site
        ).per_area(axis)

    def samples(self, stencil: Stencil, site: Site) -> Iterator[Sample]:
        for offsets, weight in self.rule(site):
            place = self._place(site, offsets, stencil)
            rises = [
                stencil.geometry.unweighted(
                    place.medium, self.value(self._medium, site, offsets, k)
                )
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

    @property
    def _pushed_rows(self) -> bool:
        return Term.NONCONSERVATIVE in self.stencil.law.terms

    def _at_side(
        self,
        site: Site,
        axis: int,
        place: _Place,
        normal: Vector,
        flux: Vector,
        slope: Vector,
        medium_slope: Vector,
    ) -> tuple[Vector, Vector]:
        """What would leak through a mirror, and J times the rate that an open side adds."""
        turned, leak = self.stencil.at_point(axis, normal, place.size), 0 * flux
        basis = turned.basis
        for on_edge, line in turned.edges(site, axis, Imposes.IMAGE) if basis.turning else ():
            mirror, law = line.edge.condition, turned.law
            assert isinstance(mirror, Mirror)
            signs = law.mirror_signs(axis, mirror.flipped(law, axis))
            assert signs
            leak = where(on_edge, Vector(signs[1] > 0) * basis.conserved(flux), leak)
        changes = basis.conserved(slope), basis.medium_change(medium_slope)
        rate = open_boundary_rate(turned, site, axis, basis.point(place.point), *changes)
        return basis.back.conserved(leak), place.size * basis.back.conserved(rate)

    def _place(self, site: Site, offsets: Offsets, stencil: Stencil | None = None) -> _Place:
        state, medium = (self.value(data, site, offsets) for data in (self._state, self._medium))
        values = [*map(self.stencil.geometry.unweighted, (state, medium))]
        law, point = (stencil or self.stencil).law, self.stencil.point(site.name)
        if all(offset is None for offset in offsets):
            values = [point.conserved, point.medium]
        return _Place(Point(law, values[0], values[1]), state[-1], state, medium)

    def _changes(self, place: _Place, state: Vector, medium: Vector) -> tuple[Vector, Vector]:
        """Of the state and the medium, from those of their weighted data."""
        per_size, point = 1 / place.size, place.point
        return (
            (state[:-1] - state[-1] * point.conserved) * per_size,
            (medium[:-1] - medium[-1] * point.medium) * per_size,
        )

    def _normal(
        self, site: Site, offsets: Offsets, axis: int, slope_along: int | None = None
    ) -> Vector:
        return self.value(self.stencil.normals(axis), site, offsets, slope_along)


def _along(normal: Vector, term: Callable[[int], Vector]) -> Vector:
    return weighted_sum(normal, map(term, range(len(normal))))
