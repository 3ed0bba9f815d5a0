"""The rates of a step that has troubled cells.

The fallback's share is worked out once, from the old state, and stays frozen through the stages.
An unknown with the factor 1 thus moves on a straight line between two admissible states, whatever
the Runge-Kutta method. Two cells always share one flux, so nothing is lost or gained.
"""

from parhyp.discretization.geometry import Balance
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import BySite, Field, Stencil
from parhyp.formulas import Formula, minimum, where
from parhyp.grid.layout import NODE, Site
from parhyp.schemes.hybrid.safeguards.fallback import fallback_step, interpolated
from parhyp.schemes.hybrid.safeguards.sensor import FACTOR
from parhyp.schemes.hybrid.tensor import Tensor


def forecast(stencil: Stencil, sources: Sources) -> list[Formula]:
    """The cell's primitives after a step of the fallback alone, then its share of the rate."""
    balances, source = fallback_step(stencil, sources)
    cells, change, shares = stencil.cells, stencil.geometry.change, []
    for axis, entering, leaving, within in balances:
        face = stencil.placed(cells, axis, NODE)
        fluxes = _taken(stencil, face, entering), _taken(stencil, face, leaving)
        shares.append(Balance(axis, *fluxes, _taken(stencil, cells, within)))
    alone = stencil.state["cells"] + stencil.dt * (source + change(balances))
    share = _taken(stencil, cells, source) + change(shares)
    return [*stencil.point("cells", alone).primitive, *share]


def frozen_rates(stencil: Stencil, forecast: Field) -> BySite:
    """The fallback's share for every unknown."""
    size, channels = stencil.law.size, forecast.read()
    rates = {"cells": channels[size:]}
    for site in stencil.layout[1:]:
        change = interpolated(stencil, site, channels[:size]) - stencil.state[site.name]
        rates[site.name] = _taken(stencil, site, change * (1 / stencil.dt))
    return rates


def blended_rates(tensor: Tensor, rates: BySite, sources: Sources, frozen: Field) -> BySite:
    """What is left of the high-order `rates`, plus the frozen ones."""
    stencil, balances = tensor.stencil, []
    for axis in stencil.axes:
        face = stencil.placed(stencil.cells, axis, NODE)
        balances.append(Balance.of(_left(stencil, face, tensor.flux_and_rate(face, axis)[0]), axis))
    left = {site.name: _left(stencil, site, rates[site.name]) for site in stencil.layout[1:]}
    source = _left(stencil, stencil.cells, sources.rates.get("cells", 0))
    left["cells"] = source + stencil.geometry.change(balances)
    return {name: left[name] + rate for name, rate in frozen.by_site(stencil.layout).items()}


def _taken(stencil: Stencil, site: Site, value: Formula) -> Formula:
    factor = stencil.largest_touching(site, FACTOR)
    return where(factor > 0, minimum(factor, 1) * value, 0)


def _left(stencil: Stencil, site: Site, value: Formula) -> Formula:
    """At a jump the high-order value may well be NaN, so a factor of zero would not remove it."""
    factor = stencil.largest_touching(site, FACTOR)
    return where(factor < 1, (1 - factor) * value, 0)
