"""The rates of a step in which some cells have a level above 0.

The fallback's share is worked out once, from the old state, and stays frozen through the stages.
An unknown at level 1 thus moves on a straight line between two physical states, whatever the
Runge-Kutta method. Two cells always share one flux, so nothing is lost or gained.
"""

from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import Formula, minimum, where
from parhyp.grid.layout import Site
from parhyp.kernels import GridInput
from parhyp.schemes.hybrid.safeguards.fallback import fallback_step, interpolated
from parhyp.schemes.hybrid.safeguards.neighbours import face_site, largest_touching
from parhyp.schemes.hybrid.safeguards.sensor import LEVEL
from parhyp.schemes.hybrid.tensor import Tensor


def forecast(stencil: Stencil) -> list[Formula]:
    """The cell's primitives after a step of the fallback alone, then its share of the rate."""
    fluxes, source = fallback_step(stencil, LEVEL)
    whole = source - stencil.divergence(fluxes)
    shares = [_taken(face_site(stencil, axis), flux) for axis, flux in enumerate(fluxes)]
    share = _taken(stencil.sites["cells"], source) - stencil.divergence(shares)
    return [*stencil.point("cells", stencil.state["cells"] + stencil.dt * whole).primitive, *share]


def frozen_rates(stencil: Stencil) -> BySite:
    """The fallback's share for every unknown, from the array of `forecast`."""
    size = stencil.law.size
    channels = GridInput("forecast", 2 * size).read()
    rates = {"cells": channels[size:]}
    for site in stencil.layout[1:]:
        change = interpolated(stencil, site, channels[:size]) - stencil.state[site.name]
        rates[site.name] = _taken(site, change * (1 / stencil.dt))
    return rates


def blended_rates(tensor: Tensor, rates: BySite, sources: BySite) -> BySite:
    """What is left of the high-order `rates`, plus the array of `frozen_rates`."""
    stencil, cells = tensor.stencil, tensor.stencil.sites["cells"]
    faces = [face_site(stencil, axis) for axis in stencil.axes]
    fluxes = [_left(face, tensor.flux_and_rate(face, axis)[0]) for axis, face in enumerate(faces)]
    left = {site.name: _left(site, rates[site.name]) for site in stencil.layout[1:]}
    left["cells"] = _left(cells, sources.get("cells", 0)) - stencil.divergence(fluxes)
    return {name: left[name] + frozen for name, frozen in stencil.read("frozen").items()}


def _taken(site: Site, value: Formula) -> Formula:
    level = largest_touching(site, LEVEL)
    return where(level > 0, minimum(level, 1) * value, 0)


def _left(site: Site, value: Formula) -> Formula:
    """At a jump the high-order value may well be NaN, so a factor of zero would not remove it."""
    level = largest_touching(site, LEVEL)
    return where(level < 1, (1 - level) * value, 0)
