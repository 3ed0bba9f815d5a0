"""Averages and nodes in a rough medium, for laws with an energy.

Between rough cells the scheme is the central one of third order, which sums by parts with the
weights 3/4 for an average and 1/4 for a node: Barsukow et al. (2025). It differences the energy
variables, so Σ weight · U·C U cannot grow however the stiffness C varies from site to site. Towards
the smooth part of the medium it is the upwind scheme of that order.
"""

from functools import cached_property
from itertools import chain, permutations

from parhyp.discretization import laminate
from parhyp.discretization.closures import (
    from_inside,
    with_incoming_gradient,
    with_symmetric_changes,
)
from parhyp.discretization.laminate import Matrix
from parhyp.discretization.lines import Line
from parhyp.discretization.passes import Compute, Exchange, Passes
from parhyp.discretization.rough_zone import RoughZone
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.equations import Point
from parhyp.equations.energy import EnergyForm
from parhyp.formulas import Vector, maximum, minimum, rarely, sqrt, weighted_sum, where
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
        change = self._with_open_sides(node, cell, axis, change)
        return f(0) + 8 / 3 * form.flux(axis, third), -stencil.geometry.derivative(change, axis)

    def stiffened(self, rates: BySite) -> BySite:
        """Rates that change the stresses as much as they would with the effective stiffness."""
        result = dict(rates)
        for site in self._stencil.shown[1:]:
            rate, own, effective = rates[site.name], self._own[site.name], self._stiffness(site)
            divisor = [a + _SOFTEST * (b - a) for a, b in zip(own, effective, strict=True)]
            [scaled] = laminate.divided([weighted_sum(rate, effective)], divisor)
            result[site.name] = rarely(self._zone.covers(site), scaled, rate)
        return result

    def at_mirrors(self, rates: BySite) -> BySite:
        """The part of the rates that a mirror allows. Unlike upwinding, this keeps the estimate."""
        allowed, sites = with_symmetric_changes(self._stencil, rates), self._stencil.shown
        return {
            **rates,
            **{x.name: where(self._zone.covers(x), allowed[x.name], rates[x.name]) for x in sites},
        }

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

    def _with_open_sides(self, node: Site, cell: Site, axis: int, change: Vector) -> Vector:
        """The change of the flux, with the incoming waves of the medium inside prescribed."""
        stencil = self._stencil
        medium = stencil.medium[cell.name]
        _, beside = from_inside(stencil, axis, medium.shift(axis, -1), medium)
        inside = Point(stencil.law, stencil.state[node.name], beside)
        given = inside.primitive_change(change)
        wanted = with_incoming_gradient(stencil, node, axis, inside, given)
        if all(a is b for a, b in zip(given, wanted, strict=True)):
            return change
        return change + inside.conserved_change(wanted - given)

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
