"""A PML for cell averages and nodes, in split fields (Bérenger 1994).

The state q is the sum of the parts that the x- and the y-derivatives drive, and each part decays at
its own rate. Hidden sites hold the difference of the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from parhyp.boundaries.pml import damping_rates, rates_across
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.layout import NODE, Layout, Site
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import gauss_rule
from parhyp.grid.sampling import Sampler
from parhyp.kernels import LineInput, ScalarInput
from parhyp.problem import Model

FASTEST_DECAY = ScalarInput("fastest decay")  # of any part, anywhere

_MOMENTS = 4  # a rate at the node, its mean, and its means times a slope and a bend
_GAUSS = gauss_rule(4)
_SMOOTH = 0.2  # the largest change of the medium across a cell, over the sum at its ends


@dataclass(frozen=True)
class Damping(LineInput):
    """The moments of each axis's decay rate, as far as it is due to the layers across this one."""

    def values(self, model: Model, sampler: Sampler, indices: Array) -> Array:
        """In the cells with these indices."""
        mesh, offsets = sampler.grid.mesh, np.array([0, *(0.5 + x for x, _ in _GAUSS)])
        positions = mesh.coordinate(self.axis, indices, offsets[:, None])
        rates = rates_across(model, mesh, sampler.medium, self.axis, positions)
        means = sum(
            np.multiply.outer([w, w * x, w * (3 * x * x - 0.25)], rates[:, k])
            for k, (x, w) in enumerate(_GAUSS, 1)
        )
        return np.concatenate([rates[:, 0], *np.asarray(means)])


def fastest_decay(model: Model, sampler: Sampler) -> Array:
    mesh = sampler.grid.mesh
    return np.array([np.max(damping_rates(model, mesh, sampler.medium, np.meshgrid(*mesh.domain)))])


def with_split_sites(model: Model, layout: Layout) -> Layout:
    """In 1D there is only one part, which is the state."""
    return (*layout, *map(_split, layout)) if model.matched_layers and model.ndim > 1 else layout


def damped(stencil: Stencil, rates: BySite) -> BySite:
    """The rates with the layers' damping, to which boundary conditions may then be applied."""
    if not stencil.model.matched_layers:
        return rates
    losses = {s.name: sum(_loss(stencil, s, k) for k in stencil.axes) for s in stencil.shown}
    return {name: rate - losses.get(name, 0) for name, rate in rates.items()}


def with_split_state(stencil: Stencil, state: BySite) -> BySite:
    """Initial data, with their hidden sites."""
    sites = stencil.shown if stencil.shown != stencil.layout else ()
    return {**state, **{_split(s).name: _lean(stencil, s)[1] * state[s.name] for s in sites}}


def with_split_rates(
    stencil: Stencil, rates: BySite, by_axis: Sequence[BySite], sources: BySite, unbounded: BySite
) -> BySite:
    """The complete rates, with those of the hidden sites.

    What the boundary conditions have added to the `unbounded` rates stands for a derivative across
    the side, and so belongs to that axis.
    """

    def part(site: Site, axis: int) -> Vector:
        is_inner = stencil.is_inner(axis) if site.places[axis].on_face else True
        closure = where(is_inner, 0, rates[site.name] - unbounded[site.name])
        return by_axis[axis][site.name] - _loss(stencil, site, axis) + closure

    result = dict(rates)
    for site in stencil.shown if stencil.shown != stencil.layout else ():
        is_inside, lean = _lean(stencil, site)
        rate = (part(site, 0) - part(site, 1)) + lean * sources.get(site.name, 0)
        result[_split(site).name] = where(is_inside, rate, 0)
    return result


def _lean(stencil: Stencil, site: Site) -> tuple[Formula, Formula]:
    """Whether the site touches a layer, and how what no derivative drives is split there.

    It all goes to the part that decays: the result is 1 in a layer across x, and -1 across y.
    """
    means = (_moments(stencil, axis)[1][axis] for axis in stencil.axes)
    x, y = (
        (mean + mean.shift(axis, -1)) / 2 if site.places[axis].on_face else mean
        for axis, mean in enumerate(means)
    )
    return x + y > 0, where(x + y > 0, (x - y) / (x + y), 0)


def _split(site: Site) -> Site:
    return replace(site, name=f"{site.name} of the PML", hidden=True)


def _moments(stencil: Stencil, axis: int) -> list[Vector]:
    ndim = stencil.model.ndim
    values = Damping("damping", _MOMENTS * ndim, axis).read()
    return [values[k * ndim : (k + 1) * ndim] for k in range(_MOMENTS)]


def _loss(stencil: Stencil, site: Site, part: int) -> Vector:
    """The decay of one axis's part. An average takes the mean of the rate times its parabola."""

    def amount(at: Site) -> Vector:
        if stencil.model.ndim == 1:
            return stencil.state[at.name]
        return (stencil.state[at.name] + (1 - 2 * part) * stencil.state[_split(at).name]) / 2

    def along(axis: int) -> Vector:
        at_node, mean, of_slope, of_bend = (x[part] for x in _moments(stencil, axis))
        if site.places[axis].on_face:
            return at_node * amount(site)
        node = stencil.placed(site, axis, NODE)
        low, high = amount(node), amount(node).shift(axis, 1)
        finer = of_slope * (high - low) + of_bend * ((high + low) - 2 * amount(site))
        below, above = stencil.medium[node.name], stencil.medium[node.name].shift(axis, 1)
        excess = abs(above - below) - _SMOOTH * abs(above + below)
        return mean * amount(site) + where(maximum(0, *excess) > 0, 0, finer)

    first, *others = map(along, stencil.axes)
    return sum(others, first)
