"""Diffusion of high order, for nodes and averages.

An average changes by the difference of two fluxes. A node changes by the derivative of the flux,
which the chain rule reduces to central first and second derivatives of the state. The second
derivative, unlike a first one applied twice, damps the mode in which nodes and averages disagree.
"""

from functools import cached_property, reduce
from itertools import chain
from operator import or_

from parhyp.boundaries import Imposes
from parhyp.discretization.closures import one_sided
from parhyp.discretization.diffusion.sides import (
    Face,
    flux_through,
    held_data,
    side_face,
    with_sides,
)
from parhyp.discretization.diffusion.two_point import Share, TwoPoint
from parhyp.discretization.lines import Line, line_of, lines_along
from parhyp.discretization.passes import Compute, Exchange, Passes
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.discretization.tensor import Offsets, TensorForm, moved, outer_first
from parhyp.equations import Point
from parhyp.equations.algebra import depends
from parhyp.equations.law import pairs
from parhyp.formulas import (
    Formula,
    Vector,
    derivative,
    maximum,
    rarely,
    substitute,
    symbol,
    where,
)
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import NODE, Site
from parhyp.grid.polynomials import bend_weights, half_cell_places, slope_weights

# From the eigenvalues of small grids, which are then nearly real and no larger than inside
_PENALTY, _LIFT = 6, 3  # on a side's slope; and how its node feels the change of the flux
_PINNED = 1.35  # the factor on the largest where incoming waves fix a side's nodes
_CROSSING = 0.55
_DEGREE = 4  # of the second derivative on a side; more is unstable with cross terms
_ROUGH = 0.3  # a fourth difference of the medium, over its variation nearby
_MARKS = Field("rough diffusivity", 1)


class Central(TwoPoint):
    """Ghosts must continue the interior. Near a jump it gives way to the two-point operator."""

    def __init__(self, form: TensorForm, order: int) -> None:
        super().__init__(form.stencil)
        self._reach, law = (order + 1) // 2, form.stencil.law
        assert law.diffusion
        offsets = range(-self._reach, self._reach + 1)
        places = half_cell_places(offsets, from_node=True)
        self._first = dict(zip(offsets, slope_weights(places, 0.0), strict=True))
        self._second = dict(zip(offsets, bend_weights(places), strict=True))
        self._form = form.of_order(2 * self._reach, self._first)
        self._degree = _DEGREE - (order < 6)
        self._penalty = min(2 * (order - 1), _PENALTY)
        self._radius = sum(map(abs, self._second.values())) / 2
        self.cross_radius = _CROSSING * self._radius
        formulas = [*law.diffusion.potentials, *chain(*law.diffusion.fluxes)]
        self._felt = [k for k, m in enumerate(law.medium) if depends(formulas, Vector([m]))]

    def radius(self, axis: int) -> float:
        return self._focus(axis) * self._radius * (_PINNED if self._is_pinned(axis) else 1)

    def setup(self) -> Passes:
        if not self._felt:
            return []
        stencil = self.stencil
        is_rough = reduce(or_, (x for axis in stencil.axes for x in self._is_rough(axis)))
        marks = where(stencil.in_use(stencil.cells) & is_rough, 1, 0)
        return [Compute([marks], _MARKS, contract=False), Exchange(_MARKS)]

    def flux_and_rate(
        self, node: Site, average: Site, axis: int, troubled: Share
    ) -> tuple[Vector, Vector]:
        own = Vector(chain(*self._high_order(node, axis)))
        share = Vector([maximum(troubled(node), self._rough_share(node, axis))])[0]
        if share.value != 0:
            low = Vector(chain(*super().flux_and_rate(node, average, axis, troubled)))
            low = rarely(share > 0, low, 0)
            own = where(share < 1, own + share * (low - own), low)
        return own[: len(own) // 2], own[len(own) // 2 :]

    def _high_order(self, site: Site, axis: int) -> tuple[Vector, Vector]:
        stencil, value, per_length, data = (
            self.stencil,
            self._form.value,
            self._per_length,
            self._data,
        )
        lines = lines_along(stencil, data, axis).items()
        first = {s.name: per_length(line.mean_slope(self._first), axis) for s, line in lines}
        second = {s.name: per_length(per_length(self._bend(s, x), axis), axis) for s, x in lines}
        fluxes, rates = [], []
        for offsets, weight in self._form.rule(site, needed=not self._is_linear):
            rises, changes = (
                [
                    value(slopes, site, offsets)
                    if k == axis
                    else per_length(value(values, site, offsets, k), k)
                    for k in stencil.axes
                ]
                for values, slopes in ((data, first), (first, second))
            )
            flux, rate = self._at_point(
                site, offsets, axis, value(data, site, offsets), rises, changes
            )
            fluxes.append(weight * flux)
            rates.append(weight * rate)
        return outer_first(fluxes), outer_first(rates)

    @cached_property
    def _data(self) -> BySite:
        """What the flux is a function of, together with their derivatives."""
        stencil = self.stencil
        return {name: Vector([*u, *stencil.medium[name]]) for name, u in stencil.state.items()}

    def _per_length(self, difference: Vector, axis: int) -> Vector:
        return self.stencil.geometry.derivative(difference, axis)

    def _at_point(
        self,
        site: Site,
        offsets: Offsets,
        axis: int,
        data: Vector,
        rises: list[Vector],
        changes: list[Vector],
    ) -> tuple[Vector, Vector]:
        """The flux and the rate at a Gauss point."""
        inner, change = self._at(data, rises, changes, axis)
        flux, lift = self._closed(self.stencil, moved(site, offsets), axis, inner)
        return flux, lift - change

    def _at(
        self, data: Vector, rises: list[Vector], changes: list[Vector], axis: int
    ) -> tuple[Face, Vector]:
        """The face and the derivative of its flux, from the data's first and second derivatives."""
        law = self.stencil.law
        symbols, (slopes, face) = Vector([*law.u, *law.medium]), self._pattern
        change = derivative(
            face.flux(axis), pairs((symbols, rises[axis]), *zip(slopes, changes, strict=True))
        )
        known = pairs((symbols, data), *zip(slopes, rises, strict=True))
        point = Point(law, data[: law.size], data[law.size :])
        return Face(point, [substitute(x, known) for x in face.slopes]), substitute(change, known)

    @cached_property
    def _pattern(self) -> tuple[list[Vector], Face]:
        """Symbols for the data's derivatives along each axis, and the face in terms of them."""
        law = self.stencil.law
        point, symbols = Point(law, law.u, law.medium), Vector([*law.u, *law.medium])
        rises = [
            Vector(symbol(f"derivative {k} along {axis}") for k in range(len(symbols)))
            for axis in self.stencil.axes
        ]
        return rises, Face(
            point, [derivative(point.potentials, pairs((symbols, x))) for x in rises]
        )

    @cached_property
    def _is_linear(self) -> bool:
        """Then it acts on an average as on a point, and needs no quadrature."""
        law, (rises, face) = self.stencil.law, self._pattern
        fluxes, slopes = Vector(chain(*map(face.flux, self.stencil.axes))), Vector(chain(*rises))
        factors = derivative(fluxes, dict.fromkeys(slopes, symbol("change")))
        return not depends(factors, Vector([*law.u, *law.medium, *slopes]))

    def _closed(
        self, stencil: Stencil, site: Site, axis: int, inner: Face
    ) -> tuple[Vector, Vector]:
        """The flux, and what a node on a side gains from that differing from the inner one."""

        def on_side(line: EdgeLine) -> Face:
            if line.edge.condition.reads_inside:
                return inner
            data, per_h = held_data(stencil, line), stencil.geometry.in_cells(1, axis)
            return side_face(line.edge, data, inner, inner.point.medium, per_h, self._penalty)

        plain = inner.flux(axis)
        if stencil.model.periodic[axis]:
            return plain, 0 * plain
        flux = flux_through(stencil, site, axis, with_sides(stencil, site, axis, inner, on_side))
        flux = rarely(~stencil.is_inner(axis), flux, plain)
        inward = where(stencil.geometry.faces_from(axis, high=False) == 0, 1, -1)
        return flux, stencil.geometry.derivative(_LIFT * inward * (flux - plain), axis)

    def _bend(self, site: Site, line: Line) -> Vector:
        """The second derivative at the node, times h². It is exactly zero on uniform data."""
        inside = line.bend(self._second)
        stencil, degree = self.stencil, self._degree

        def of_degree(degree: int, inward: int) -> Vector:
            weights = bend_weights(half_cell_places(range(degree + 1), from_node=True))
            return line.excess({inward * k: weight for k, weight in enumerate(weights)})

        # In a corner, the projections on the incoming waves of two sides need one degree less.
        pinned = stencil.law.size > 1 and any(map(self._is_pinned, stencil.axes))

        def closure(row: int, inward: int) -> Vector:
            is_inner = stencil.is_inner(1 - line.axis) if site.places == (NODE, NODE) else True
            return where(is_inner, of_degree(degree, inward), of_degree(degree - pinned, inward))

        closed = one_sided(stencil, line.axis, inside, closure, rows=1)
        return where(stencil.geometry.is_on_axis(line.axis), inside, closed)

    def _is_pinned(self, axis: int) -> bool:
        edges = (edge for edge in self.stencil.model.edges if edge.axis == axis)
        return any(edge.imposes in (Imposes.STATE, Imposes.VALUES) for edge in edges)

    def _rough_share(self, node: Site, axis: int) -> Formula:
        """1 near a jump in the medium, and on a `Custom` side, which is of first order."""
        stencil = self.stencil
        is_rough = self._form.zone.covers(node)
        if self._felt:
            near = stencil.largest_nearby(_MARKS.read()[0], max((self._reach - 1) // 2, 1))
            is_rough = is_rough | (stencil.largest_touching(node, near) > 0)
        for on_edge, line in stencil.edges(node, axis, Imposes.STATE):
            is_rough = is_rough | (on_edge & line.edge.condition.reads_inside)
        return where(is_rough, 1, 0)

    def _is_rough(self, axis: int) -> Vector:
        stencil = self.stencil
        sites = stencil.placed(stencil.cells, axis, NODE), stencil.cells
        line = line_of(
            stencil, axis, *(Vector(stencil.medium[s.name][k] for k in self._felt) for s in sites)
        )
        step = where(stencil.is_inner(axis), abs(line.average - line(-1)), 0)
        variation = sum(step.shift(axis, k) for k in range(-1, 3)) + 1e-9 * abs(line.average)
        return stencil.is_inner_cell(axis) & (abs(line.fourth_difference()) > _ROUGH * variation)
