"""Averages and nodes in a rough medium, for laws with an energy.

Between rough cells the scheme is the central one of third order, which sums by parts with the
weights 3/4 for an average and 1/4 for a node: Barsukow et al. (2025). It differences the energy
variables, so Σ weight · U·C U cannot grow however the stiffness C varies from site to site. Towards
the smooth part of the medium it is the upwind scheme of that order.
"""

from collections.abc import Iterator
from functools import cached_property, reduce
from itertools import chain, permutations
from operator import or_

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization import laminate
from parhyp.discretization.closures import (
    from_inside,
    given_gradient,
    outer_rate,
    with_incoming_gradient,
    with_symmetric_changes,
)
from parhyp.discretization.laminate import Matrix
from parhyp.discretization.lines import Line
from parhyp.discretization.passes import Compute, Exchange, Passes
from parhyp.discretization.rough_zone import RoughZone
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.equations.energy import EnergyForm
from parhyp.formulas import (
    Formula,
    Vector,
    maximum,
    minimum,
    rarely,
    sqrt,
    unit_vectors,
    weighted_sum,
    where,
)
from parhyp.grid.edge_data import EdgeLine
from parhyp.grid.layout import CELL, Site

# The strengths of the damping, from the eigenvalues of random media
_THIRD, _THIRD_OUTSIDE, _KINK, _KINK_BESIDE, _UPWINDING = 0.05, 0.02, 0.1, 0.03, 0.6
CFL_LIMITS = {3: 0.33, 4: 0.5, 5: 0.4}  # by the order of the Runge-Kutta method
_SOFTEST = 1e-4  # of a node's effective stiffness: the least that its own counts as
_NONE = 1e-11  # of the layers' mean stiffness: a smaller one is the rounding of zero


class RoughMedium:
    def __init__(self, stencil: Stencil, form: EnergyForm, zone: RoughZone) -> None:
        self._stencil, self._form, self._zone = stencil, form, zone
        self._own = {name: form.stiffness(medium) for name, medium in stencil.medium.items()}
        self._entries = {
            (site.name, i, j): entry
            for site in stencil.shown
            for j, column in enumerate(self._laminate(site))
            for i, entry in enumerate(column)
            if i <= j and entry.value != 0
        }
        self._field = Field("effective stiffness", len(self._entries))

    def passes(self) -> Passes:
        """On the medium: they find the effective stiffness of every site."""
        stencil, entries = self._stencil, self._entries.items()
        used = [where(stencil.in_use(stencil.sites[key[0]]), x, 0) for key, x in entries]
        return [Compute(used, self._field, contract=False), Exchange(self._field)]

    def flux_and_rate(self, node: Site, axis: int) -> tuple[Vector, Vector]:
        """The flux through a node, and its rate along this axis before it is `stiffened`.

        The damping is a difference followed by its transpose, and so only takes energy.
        """
        stencil, form, cell = self._stencil, self._form, self._stencil.placed(node, axis, CELL)
        f = Line(axis, *(form.flux(axis, self._variables[x.name]) for x in (node, cell)))
        c = Line(axis, *(_diagonal(self._stiffness(x)) for x in (node, cell)))
        third, kink, upwinding = self._roughness(node, cell, f, c)

        def one_sided(side: int) -> Vector:
            slope = side * (6 * (f(side) - f(0)) - 2 * (f(2 * side) - f(0)))
            damping = c(side) * (kink.shift(axis, side) - kink) - side * third.shift(axis, side)
            return slope + 8 * form.flux(axis, damping)

        below, above = from_inside(stencil, axis, one_sided(-1), one_sided(1))
        change = (below + above) / 2 + form.flux(axis, upwinding)
        change = self._with_open_sides(node, axis, change)
        return f(0) + 8 / 3 * form.flux(axis, third), -stencil.geometry.derivative(change, axis)

    def stiffened(self, rates: BySite) -> BySite:
        """Rates that change the stresses as much as they would with the effective stiffness."""
        result = dict(rates)
        for site in self._stencil.shown[1:]:
            rate = rates[site.name]
            result[site.name] = rarely(self._zone.covers(site), self._stored(site, rate), rate)
        return result

    def at_sides(self, rates: BySite) -> BySite:
        """The nearest rates, in energy, that the sides allow. Upwinding would lose the estimate."""
        stencil, result = self._stencil, dict(rates)
        allowed = with_symmetric_changes(stencil, rates)
        for site in stencil.shown:
            rate, kinds = allowed[site.name], (Imposes.STATE, Imposes.VALUES)
            if edges := [each for k in stencil.axes for each in stencil.edges(site, k, *kinds)]:
                is_held = reduce(or_, (on_edge for on_edge, _ in edges)) & self._zone.covers(site)
                rate = rarely(is_held, rate + self._reaction(site, edges, rate), rate)
            result[site.name] = where(self._zone.covers(site), rate, rates[site.name])
        return result

    def _reaction(self, site: Site, edges: list[tuple[Formula, EdgeLine]], rate: Vector) -> Vector:
        """The least change of a rate that meets the conditions of all edges at the site."""
        rows, lacks, own = [], [], self._own[site.name]
        for on_edge, line in edges:
            for row, wanted in self._conditions(line, rate):
                rows.append(where(on_edge, row, 0))
                lacks.append(where(on_edge, wanted - sum(row * weighted_sum(rate, own)), 0))
        shapes = [self._stored(site, row) for row in rows]
        effects = [Vector(sum(row * weighted_sum(x, own)) for row in rows) for x in shapes]
        return weighted_sum(laminate.divided([Vector(lacks)], effects)[0], shapes)

    def _conditions(self, line: EdgeLine, rate: Vector) -> Iterator[tuple[Vector, Formula]]:
        """The combinations of W that an edge sets, and their rates."""
        stencil, edge, own = self._stencil, line.edge, self._own[line.site.name]
        units, point = unit_vectors(len(rate)), stencil.point(line.site.name)
        if edge.imposes is Imposes.VALUES:
            effects = (
                edge.incoming(stencil.law).change(point, point.primitive_change(x)) for x in units
            )
            gradients = [Vector(row) for row in zip(*effects, strict=True)]
            yield from zip(laminate.divided(gradients, own), line.rate, strict=False)
            return
        inside = stencil.medium[stencil.placed(line.site, edge.axis, CELL).name]
        roots = sqrt(self._form.diagonal(inside.shift(edge.axis, -int(edge.high))))
        wanted = weighted_sum(outer_rate(stencil, line, rate), own)
        for i, j, sign in self._incoming(edge):
            row = roots[j] * units[i] + sign * roots[i] * units[j]
            yield row, sum(row * wanted)

    def _incoming(self, edge: Edge) -> list[tuple[int, int, int]]:
        """Each pair (i, j), and the sign in its incoming wave W_i / √C_ii ± W_j / √C_jj."""
        pairs = self._form.partners[edge.axis].items()
        return [(i, j, -1 if edge.outward * x > 0 else 1) for i, (j, x) in pairs if i < j]

    def _stored(self, site: Site, change: Vector) -> Vector:
        """A change of the laminate's U, as the site holds it: with the same W in its own medium."""
        own, effective = self._own[site.name], self._stiffness(site)
        divisor = [a + _SOFTEST * (b - a) for a, b in zip(own, effective, strict=True)]
        return laminate.divided([weighted_sum(change, effective)], divisor)[0]

    @cached_property
    def _variables(self) -> BySite:
        """W. A node beside a fluid bears no shear, whatever its data or a source have given it."""
        stencil, result = self._stencil, {}
        for site in stencil.shown:
            w = stencil.point(site.name).at(self._form.variables)
            if stencil.law.equation._may_be_fluid:
                w = where(_diagonal(self._stiffness(site)) > 0, w, 0)
            result[site.name] = w
        return result

    def _roughness(self, node: Site, cell: Site, f: Line, c: Line) -> list[Vector]:
        """Differences of the flux that are small on a wave, weighted by the least impedance.

        Across an interface, they are the third difference and the kink in C times the slope.
        Beside it, the jump between the two upwind slopes replaces the latter.
        """
        axis, zone, near = f.axis, self._zone, [c(k) for k in (-2, -1, 1, 2)]
        stiffer = maximum(c(-1), c(1))
        per_stiffer = where(stiffer > 0, 1 / stiffer, 0)
        below, above = c(-1) * per_stiffer, c(1) * per_stiffer
        least, borne = [0.0] * len(stiffer), [0.0] * len(stiffer)
        for i, (j, entry) in self._form.partners[axis].items():
            speed = abs(entry) * sqrt(maximum(*(each[i] * each[j] for each in near)))
            least[i] = where(speed > 0, minimum(*(each[i] for each in near)) / speed, 0)
            felt = maximum(below[i] ** 2 * c(-2)[j], c(0)[j], above[i] ** 2 * c(2)[j])
            borne[i] = where(felt > 0, speed / (entry**2 * felt), 0)
        third = Vector(least) * ((f(2) - f(-2)) - 2 * (f(1) - f(-1)))
        kink = Vector(borne) * per_stiffer * (above * (f(2) - f(0)) + below * (f(-2) - f(0)))
        jump = Vector(least) * ((f(2) + f(-2)) - 3 * (f(1) + f(-1)) + 4 * f(0))
        is_core, is_within = (
            x & x.shift(axis, -1) for x in (zone.is_core(cell), zone.covers(cell))
        )
        # Waves that convert at an interface need a node more on either side of it.
        is_beside = zone.is_core(node) if len(self._form.partners[axis]) > 2 else is_core
        parts = (
            where(is_beside, _THIRD, where(is_within, _THIRD_OUTSIDE, 0)) * third,
            where(is_core, _KINK, where(is_beside, _KINK_BESIDE, 0)) * kink,
            where(is_beside | zone.is_everywhere, 0, _UPWINDING * jump),
        )
        terms = rarely(zone.covers(node) & self._stencil.is_inner(axis), Vector(chain(*parts)), 0)
        return [terms[k : k + len(third)] for k in range(0, len(terms), len(third))]

    def _with_open_sides(self, node: Site, axis: int, change: Vector) -> Vector:
        """The change of the flux, in which incoming waves have the gradient that a side gives."""
        stencil, point = self._stencil, self._stencil.point(node.name)
        roots, units = sqrt(_diagonal(self._stiffness(node))), unit_vectors(len(change))
        for on_edge, line in stencil.edges(node, axis, Imposes.GRADIENT):
            slope = stencil.geometry.difference(given_gradient(line, point), axis)
            lack = point.flux_rise(axis, slope) - change
            for i, j, sign in self._incoming(line.edge):
                wave = (roots[i] * lack[i] + sign * roots[j] * lack[j]) / 2
                shape = units[i] * (1 / roots[i]) + units[j] * (sign / roots[j])
                change = change + where(on_edge & (roots[i] * roots[j] > 0), wave * shape, 0)
        given = point.primitive_change(change)
        wanted = with_incoming_gradient(stencil, node, axis, point, given, [Imposes.VALUES])
        return change if wanted is given else change + point.conserved_change(wanted - given)

    def _stiffness(self, site: Site) -> list[Vector]:
        stored = dict(zip(self._entries, self._field.read(), strict=True))
        size = range(self._stencil.law.size)
        return [
            Vector(stored.get((site.name, min(i, j), max(i, j)), 0) for i in size) for j in size
        ]

    def _laminate(self, site: Site) -> Matrix:
        """Of the cells that touch the site. A corner takes the mean of both orders of the axes."""
        stencil, results = self._stencil, []
        for order in permutations(axis for axis in stencil.axes if site.places[axis].on_face):
            matrix = self._own["cells"]
            for axis in order:
                sides = (from_inside(stencil, axis, x.shift(axis, -1), x) for x in matrix)
                below, above = zip(*sides, strict=True)
                layered = laminate.laminate(below, above, self._form.partners[axis])
                least = [_NONE * abs(x) for x in laminate.mean(below, above)]
                matrix = [where(abs(x) > y, x, 0) for x, y in zip(layered, least, strict=True)]
            results.append(matrix)
        return laminate.mean(results[0], results[-1])


def _diagonal(matrix: Matrix) -> Vector:
    return Vector(column[k] for k, column in enumerate(matrix))
