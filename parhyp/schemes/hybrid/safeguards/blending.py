"""The rates of a step that has troubled cells.

The fallback's share is worked out once, from the old state, and stays frozen through the stages.
An unknown with the factor 1 thus moves on a straight line between two admissible states, whatever
the Runge-Kutta method. Two cells always share one flux, so nothing is lost or gained.
"""

from itertools import chain, product

from parhyp.discretization.band import outside_band
from parhyp.discretization.closures import from_inside, with_symmetric_changes
from parhyp.discretization.geometry import Balance
from parhyp.discretization.lines import pairs_along
from parhyp.discretization.open_sea import without_incoming
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.equations.algebra import depends
from parhyp.finite_volume.drying import never_overdrawn, settled_rate
from parhyp.formulas import Formula, Vector, minimum, where
from parhyp.grid.layout import NODE, Site
from parhyp.schemes.hybrid.safeguards.fallback import fallback_step, interpolated
from parhyp.schemes.hybrid.safeguards.sensor import FACTOR
from parhyp.schemes.hybrid.safeguards.shore import thrust_at_corner, thrust_of_relief
from parhyp.schemes.hybrid.safeguards.tracers import TracerBounds
from parhyp.schemes.hybrid.tensor import Tensor


class Forecast:
    """A field with the fallback's new primitives, its share of the rate, and its fluxes.

    After those come the primitives at the cell's faces that a non-conservative product reads.
    """

    def __init__(self, stencil: Stencil, keeps_fluxes: bool) -> None:
        self._stencil, size = stencil, stencil.law.size
        law = stencil.law
        differ = law.has_state_products or any(field.driving_axes for field in law.fields)
        self._sides = keeps_fluxes * (1 + (differ or law.cleans))
        products = (
            [[*chain(*law.state_products)]] * 2 if stencil.geometry.turning else law.state_products
        )
        self._ends = [
            (axis, high, k)
            for axis, high, k in product(stencil.axes, (0, 1), range(size))
            if depends(products[axis], law.change[k : k + 1])
        ]
        count = size * (2 + self._sides * len(stencil.axes))
        self.field = Field("forecast", count + len(self._ends))
        channels = self.field.read()
        self.primitive, self.share, *self._fluxes = (
            channels[k:][:size] for k in range(0, count, size)
        )
        self._at_ends = dict(zip(self._ends, channels[count:], strict=True))

    def end(self, axis: int, high: int) -> Vector:
        return Vector(self._at_ends.get((axis, high, k), 0) for k in range(len(self.primitive)))

    def balance(self, axis: int) -> Balance:
        first = axis * self._sides
        return Balance(axis, self._fluxes[first], self._fluxes[first + self._sides - 1])

    def formulas(self, tensor: Tensor, sources: Sources) -> list[Formula]:
        stencil = self._stencil
        balances, source, ends = fallback_step(stencil, sources)
        cells, change, shares = stencil.cells, stencil.geometry.change, []
        for axis, entering, leaving, within in balances:
            face = stencil.placed(cells, axis, NODE)
            fluxes = _taken(stencil, face, entering), _taken(stencil, face, leaving)
            # Where a face has more of the fallback than the cell, its flux must still hold a lake.
            thrust = thrust_of_relief(tensor, axis)
            lower, upper = (
                _taken(stencil, face, thrust),
                _taken(stencil, face, thrust).shift(axis, 1),
            )
            low, high = stencil.geometry.relative_areas(axis) if stencil.model.mapping else (1, 1)
            within = _taken(stencil, cells, within + (high * thrust.shift(axis, 1) - low * thrust))
            shares.append(Balance(axis, *fluxes, within + (low * lower - high * upper)))
        rate = plain = source + change(balances)
        share = _taken(stencil, cells, source) + change(shares)
        if stencil.law.dries:
            rate = settled_rate(stencil, change(balances), source, stencil.dt, 0.5)
            share = where(FACTOR < 1, share + _taken(stencil, cells, rate - plain), rate)
        alone = stencil.state["cells"] + stencil.dt * rate
        kept = (
            x for b in balances for flux in (b.entering, b.leaving)[: self._sides] for x in flux
        )
        at_ends = (ends[axis][high][k] for axis, high, k in self._ends)
        return [*stencil.point("cells", alone).primitive, *share, *kept, *at_ends]


def frozen_rates(stencil: Stencil, forecast: Forecast) -> BySite:
    """The fallback's share for every unknown."""
    rates, extra = {"cells": forecast.share}, _no_rates(stencil)
    for face, axis in _faces_along(stencil):
        fluxes = forecast.balance(axis)[1:3]
        corner = stencil.placed(face, axis, NODE)
        sides = (thrust_at_corner(stencil, corner, axis, k) for k in (-1, 0))
        thrust = sum(from_inside(stencil, 1 - axis, *sides)) / 2
        ends = (_at_corner(stencil, axis, flux) + thrust for flux in fluxes)
        extra[face.name] = _at_ends(stencil, face, axis, *ends)
    extra.update(with_symmetric_changes(stencil, extra))
    for site in stencil.layout[1:]:
        old, new = stencil.state[site.name], interpolated(stencil, site, forecast.primitive)
        change = (never_overdrawn(old, new) if stencil.law.dries else new) - old
        rates[site.name] = _taken(stencil, site, change * (1 / stencil.dt)) + extra[site.name]
    return rates


def blended_rates(
    tensor: Tensor,
    rates: BySite,
    sources: Sources,
    frozen: Field,
    forecast: Forecast,
    tracers: TracerBounds | None,
) -> BySite:
    """What is left of the high-order `rates`, plus the frozen ones."""
    stencil, change = tensor.stencil, tensor.stencil.geometry.change
    faces = [stencil.placed(stencil.cells, axis, NODE) for axis in stencil.axes]
    fluxes = [
        _left(stencil, face, tensor.flux_and_rate(face, k)[0]) for k, face in enumerate(faces)
    ]
    corrections = [0 * flux for flux in fluxes]
    if tracers:
        taken = (
            _taken(stencil, face, forecast.balance(k).entering) for k, face in enumerate(faces)
        )
        corrections = tracers.corrections([a + b for a, b in zip(fluxes, taken, strict=True)])
        if stencil.model.obstacles:
            corrections = [
                outside_band(Balance.of(x, k)).entering for k, x in enumerate(corrections)
            ]

    extra = _no_rates(stencil)
    for face, axis in _faces_along(stencil):
        flux = tensor.flux_and_rate(stencil.placed(face, axis, NODE), axis)[0]
        corrected = change([Balance.of(_at_corner(stencil, axis, corrections[axis]), axis)])
        extra[face.name] = corrected - _at_ends(stencil, face, axis, flux, flux)
        ends = (_at_corner(stencil, axis, forecast.end(axis, high)) for high in (0, 1))
        extra[face.name] += stencil.geometry.derivative(_bridges(stencil, face, axis, *ends), axis)
    extra.update(with_symmetric_changes(stencil, extra))
    left = {s.name: _left(stencil, s, rates[s.name]) + extra[s.name] for s in stencil.layout[1:]}
    source = _left(stencil, stencil.cells, sources.rates.get("cells", 0))
    balances = []
    for k in stencil.axes:
        within = _left(stencil, stencil.cells, tensor.within(stencil.cells, k))
        within += _bridges(stencil, stencil.cells, k, forecast.end(k, 0), forecast.end(k, 1))
        balances.append(Balance.of(fluxes[k] + corrections[k], k)._replace(within=within))
    left["cells"] = source + change(balances)
    return {name: left[name] + rate for name, rate in frozen.by_site(stencil.layout).items()}


def _no_rates(stencil: Stencil) -> dict[str, Vector]:
    return {name: 0 * state for name, state in stencil.state.items()}


def _faces_along(stencil: Stencil) -> list[tuple[Site, int]]:
    """The faces, each with the axis along which it is an average."""
    averages = ((site, k) for k in stencil.axes for site in pairs_along(stencil, k).values())
    is_plane = not stencil.model.mapping  # else no plane wave stays so
    return [(site, axis) for site, axis in averages if site != stencil.cells and is_plane]


def _at_ends(stencil: Stencil, face: Site, axis: int, entering: Vector, leaving: Vector) -> Vector:
    """The rate from the fluxes at a face's ends, as far as their factors exceed the face's own.

    Along itself a face thus blends as a cell does, and a plane wave stays plane.
    """
    corner = stencil.placed(face, axis, NODE)
    own, end = (minimum(stencil.largest_touching(site, FACTOR), 1) for site in (face, corner))
    low, high = (
        where(excess > 0, excess * flux, 0)
        for excess, flux in (
            (end - own, entering),
            (end.shift(axis, 1) - own, leaving.shift(axis, 1)),
        )
    )
    return without_incoming(stencil, face, stencil.geometry.derivative(low - high, axis))


def _bridges(stencil: Stencil, site: Site, axis: int, low: Vector, high: Vector) -> Vector:
    """The non-conservative product between a site's nodes and the fallback's primitives there.

    Where an end has more of the fallback than the site, the path would otherwise have a gap.
    """
    node, point = stencil.placed(site, axis, NODE), stencil.point(site.name)
    own, end = (minimum(stencil.largest_touching(each, FACTOR), 1) for each in (site, node))
    w, gaps = stencil.point(node.name).primitive, []
    for excess, gap in (end - own, w - low), (end.shift(axis, 1) - own, high - w.shift(axis, 1)):
        gaps.append(where(excess > 0, excess * gap, 0))
    along = stencil.geometry.basis(axis).along
    return along(axis, lambda k: point.state_product(k, gaps[0] + gaps[1]))


def _at_corner(stencil: Stencil, axis: int, flux: Vector) -> Vector:
    """The mean of a flux along the axis over the two faces that meet there, or the only one."""
    below, above = from_inside(stencil, 1 - axis, flux.shift(1 - axis, -1), flux)
    return (below + above) / 2


def _taken(stencil: Stencil, site: Site, value: Formula) -> Formula:
    factor = stencil.largest_touching(site, FACTOR)
    return where(factor > 0, minimum(factor, 1) * value, 0)


def _left(stencil: Stencil, site: Site, value: Formula) -> Formula:
    """At a jump the high-order value may well be NaN, so a factor of zero would not remove it."""
    factor = stencil.largest_touching(site, FACTOR)
    return where(factor < 1, (1 - factor) * value, 0)
