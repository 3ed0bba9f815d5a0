"""A PML for cell averages and nodes, with a shifted frequency (Roden and Gedney 2000).

The rate R that an axis's derivatives cause becomes R / (1 + d / (a + iω)), which is R - d ψ for the
memory ψ with ψ' = R - (d + a) ψ. Hidden sites hold one memory for each axis. Without the shift a,
static stresses would grow where the layer begins.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from parhyp.boundaries.pml import damping_rates, profiles
from parhyp.discretization.closures import with_symmetric_changes
from parhyp.discretization.passes import Passes, Warn
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Elasticity
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.layout import NODE, Layout, Site
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import gauss_rule
from parhyp.grid.sampling import Sampler
from parhyp.kernels import LineInput, ScalarInput
from parhyp.problem import Model

FASTEST_DECAY = ScalarInput("fastest decay", 2)  # of any memory, and of one along its layer

_MOMENTS = 6  # d at the node; its means times 1, a slope and a bend; a at the node and the centre
_THIN = 7.9  # cells; in a thinner layer the shift alone does not hold a solid's static stresses
_LONG = (
    3000.0  # times of the fastest decay, in which a layer that damps along its side grows e-fold
)
_GAUSS = gauss_rule(4)
_SMOOTH = 0.2  # the largest change of the medium across a cell, over the sum at its ends


@dataclass(frozen=True)
class Damping(LineInput):
    """What the layers across its axis give: the moments for the derivatives along each axis."""

    def values(self, model: Model, sampler: Sampler, indices: Array) -> Array:
        """In the cells with these indices."""
        mesh, offsets = sampler.grid.mesh, np.array([0, 0.5, *(0.5 + x for x, _ in _GAUSS)])
        positions = mesh.coordinate(self.axis, indices, offsets[:, None])
        rates, shifts = profiles(model, mesh, sampler.medium, self.axis, positions)
        means = sum(
            np.multiply.outer([w, w * x, w * (3 * x * x - 0.25)], rates[:, k])
            for k, (x, w) in enumerate(_GAUSS, 2)
        )
        return np.concatenate([rates[:, 0], *np.asarray(means), shifts[:, 0], shifts[:, 1]])


def fastest_decay(model: Model, sampler: Sampler) -> Array:
    mesh = sampler.grid.mesh
    rates = damping_rates(model, mesh, sampler.medium, np.meshgrid(*mesh.domain))
    across = (
        profiles(model, mesh, sampler.medium, k, np.array(x)) for k, x in enumerate(mesh.domain)
    )
    along = max(np.delete(own, k, axis=0).max(initial=0) for k, (own, _) in enumerate(across))
    return np.array([np.max(rates), along])


def with_memory_sites(model: Model, layout: Layout) -> Layout:
    axes = range(model.ndim if model.matched_layers else 0)
    return (*layout, *(_memory(site, axis) for axis in axes for site in layout))


def growth_warning(stencil: Stencil) -> Passes:
    model, per_h = stencil.model, stencil.geometry.cells_per_length
    if not (
        model.matched_layers and model.ndim == 2 and isinstance(model.law.equation, Elasticity)
    ):
        return ()

    def words(values: Any) -> str | None:
        layers: Any = model.matched_layers
        cells, side = min((e.condition.width * values[per_h][e.axis], e.side) for e in layers)
        fastest, along = values[FASTEST_DECAY]
        if along > 0 and fastest * (model.span[1] - model.span[0]) > _LONG:
            return (
                "this solid needs damping along the PML, with which hybrid lets stresses grow over "
                "thousands of steps; use staggered for so long a run"
            )
        if cells >= _THIN:
            return None
        return (
            f"the PML on the {side} has {cells:.2g} cells, and in a solid one of fewer than 8 lets "
            "stresses grow over thousands of steps; widen it to 12"
        )

    return [Warn(words)]


def damped(stencil: Stencil, rates: BySite) -> BySite:
    """The rates with the layers' damping, to which boundary conditions may then be applied."""
    if not stencil.model.matched_layers:
        return rates
    losses = {s.name: sum(_loss(stencil, s, k) for k in stencil.axes) for s in stencil.shown}
    return {name: rate - losses.get(name, 0) for name, rate in rates.items()}


def with_first_memories(stencil: Stencil, state: BySite) -> BySite:
    """Initial data with the memories that make them decay in a layer, rather than stay there."""
    result = dict(state)
    for site in stencil.shown if stencil.model.matched_layers else ():
        rates = [_nearby(stencil, site, axis, axis) for axis in stencil.axes]
        for axis, rate in enumerate(rates):
            share = where(rate > 0, rate / sum(rates), 0)
            result[_memory(site, axis).name] = share * state[site.name]
    return result


def with_memory_rates(
    stencil: Stencil, rates: BySite, by_axis: Sequence[BySite], unbounded: BySite
) -> BySite:
    """The complete rates, with those of the hidden sites.

    What the boundary conditions have added to the `unbounded` rates stands for a derivative across
    the side, and so belongs to that axis. A mirror acts on each axis's part by itself.
    """
    result = dict(rates)
    unbounded, *by_axis = (with_symmetric_changes(stencil, x) for x in (unbounded, *by_axis))
    for site in stencil.shown:
        on_side = [
            where(stencil.is_inner(k), 0, 1) if x.on_face else 0 for k, x in enumerate(site.places)
        ]
        for axis in stencil.axes:
            share = on_side[axis] / maximum(sum(on_side), 1)
            closure = share * (rates[site.name] - unbounded[site.name])
            name, places = _memory(site, axis).name, enumerate(site.places)
            shift = sum(_moments(stencil, k, axis)[4 if x.on_face else 5] for k, x in places)
            rate = by_axis[axis][site.name] + closure - shift * stencil.state[name]
            acts = sum(_nearby(stencil, site, k, axis) for k in stencil.axes) > 0
            result[name] = where(acts, rate - _loss(stencil, site, axis), 0)
    return result


def _memory(site: Site, axis: int) -> Site:
    return replace(site, name=f"{site.name} of the PML in {'xy'[axis]}", hidden=True)


def _moments(stencil: Stencil, axis: int, part: int) -> Vector:
    """Of the rate for the derivatives along `part`, as far as it varies along the axis."""
    ndim = stencil.model.ndim
    return Damping("damping", _MOMENTS * ndim, axis).read()[part::ndim]


def _nearby(stencil: Stencil, site: Site, axis: int, part: int) -> Formula:
    """That rate's mean over the cells that touch the site."""
    mean = _moments(stencil, axis, part)[1]
    return (mean + mean.shift(axis, -1)) / 2 if site.places[axis].on_face else mean


def _loss(stencil: Stencil, site: Site, part: int) -> Vector:
    """d ψ. An average takes the mean of d times its parabola, or the layer would reflect more."""
    own = stencil.state[_memory(site, part).name]

    def along(axis: int) -> Vector:
        at_node, mean, of_slope, of_bend, *_ = _moments(stencil, axis, part)
        if site.places[axis].on_face:
            return at_node * own
        node = stencil.placed(site, axis, NODE)
        low, below = stencil.state[_memory(node, part).name], stencil.medium[node.name]
        high, above = low.shift(axis, 1), below.shift(axis, 1)
        finer = of_slope * (high - low) + of_bend * ((high + low) - 2 * own)
        excess = abs(above - below) - _SMOOTH * abs(above + below)
        return mean * own + where(maximum(0, *excess) > 0, 0, finer)

    first, *others = map(along, stencil.axes)
    return sum(others, first)
