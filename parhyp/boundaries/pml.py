"""A perfectly matched layer, and its damping rates for any scheme."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from parhyp.boundaries.condition import Condition, Imposes
from parhyp.equations import Acoustics, Elasticity, Law, Point
from parhyp.equations.law import Array
from parhyp.errors import InputError, positive_number
from parhyp.formulas import Formula

_POWER = 3  # of the depth, in the damping rate
_DECAY = 8.0  # the fastest wave decays by exp(-this) on its way in, head-on
_LARGEST_RATE = 2.7  # in cells crossed by that wave; it binds below 12 cells
_SHARE_POWER = 3  # of the depth, in the damping along the layer
_LAYERED_SHARE = 0.05
_SAFETY = 1.5  # on the share that anisotropy needs
_SAMPLES = (5, 256)  # of the medium, across and along a layer


@dataclass(frozen=True)
class PML(Condition):
    """A layer of this width, inside the domain, that takes in sound or elastic waves at any angle.

    It is perfectly matched (Bérenger 1994). No wave enters through the side behind it.
    """

    imposes = Imposes.STATE
    alternatives = "Absorbing"
    width: float

    def __post_init__(self) -> None:
        positive_number("the width of PML", self.width)

    def outer_state(self, inner: Point, axis: int, data: Formula, distance: Formula) -> Point:
        return inner.with_primitives(0 * inner.primitive)

    def objection(self, law: Law, axis: int) -> str | None:
        equation = law.equation
        is_known = isinstance(equation, Acoustics | Elasticity)
        if not is_known or equation._is_users("flux", "conserved"):
            return "is neither Acoustics nor Elasticity"
        if any(callable(x) or np.any(x) for x in getattr(equation, "mean_flow", None) or ()):
            return "has a mean flow"
        return "varies in time" if law.is_unsteady else None


def damping_rates(
    model: Any, mesh: Any, medium: Callable[..., Array], position: Sequence[Array]
) -> list[Array]:
    """For each axis, the rate d that turns its derivatives ∂ into ∂ / (1 + d / iω).

    In split fields, that is the decay of the part which those derivatives drive. The arrays of
    `position` broadcast together. `medium(x[, y])` gives the law's fields, as `Sampler.medium`
    does. Every rank finds the same rates, without communication.
    """
    rates = [np.zeros(np.broadcast_shapes(*map(np.shape, position))) for _ in position]
    for edge in model.matched_layers:
        axis, width = edge.axis, edge.condition.width
        parameters = _parameters(model.law, medium(*_samples(mesh, edge)))
        speed = _fastest_speed(parameters, axis)
        peak = speed * min((_POWER + 1) * _DECAY / width, _LARGEST_RATE / mesh.spacing[axis])
        depth = np.clip(1 - abs(position[axis] - mesh.domain[axis][edge.high]) / width, 0, None)
        rates[axis] += peak * depth**_POWER
        if len(rates) == 2:
            rates[1 - axis] += _share_along(parameters, axis) * peak * depth**_SHARE_POWER
    return rates


def check_room(layers: Sequence[Any], domain: Sequence[tuple[float, float]]) -> None:
    """The layers of these edges must leave some of the domain."""
    for axis, (low, high) in enumerate(domain):
        if (total := sum(e.condition.width for e in layers if e.axis == axis)) >= high - low:
            raise InputError(
                f"the PML takes up {total:g} of the domain's {high - low:g} along {'xy'[axis]}; "
                "its width is a length, not a number of cells"
            )


def _samples(mesh: Any, edge: Any) -> list[Array]:
    """Points all over an edge's layer."""
    lines = []
    for axis, (low, high) in enumerate(mesh.domain):
        count = _SAMPLES[axis != edge.axis]
        shares = (np.arange(count) + 0.5) / count
        inward = (low, high)[edge.high] - edge.outward * edge.condition.width * shares
        lines.append(inward if axis == edge.axis else low + (high - low) * shares)
    return [x.ravel() for x in np.meshgrid(*lines)]


def _parameters(law: Law, medium: Array) -> dict[str, Array]:
    """The equation's, in each distinct sample of the medium."""
    names = "c" if isinstance(law.equation, Acoustics) else "rho c11 c12 c22 c33"
    distinct = np.unique(medium, axis=1) if law.fields else ()
    varying = dict(zip((field.name for field in law.fields), distinct, strict=True))
    values = (np.atleast_1d(varying.get(k, getattr(law.equation, k))) for k in names.split())
    return dict(zip(names.split(), np.broadcast_arrays(*values), strict=True))


def _fastest_speed(given: dict[str, Array], axis: int) -> float:
    if "c" in given:
        return float(given["c"].max())
    return math.sqrt((np.maximum(given[("c11", "c22")[axis]], given["c33"]) / given["rho"]).max())


def _share_along(given: dict[str, Array], axis: int) -> float:
    """Of the damping, for the derivatives along the layer (Meza-Fajardo and Papageorgiou 2008).

    A plane wave decays at the rate a d + (1 - a) d', where a = k ∂ω/∂k / ω for the wavenumber k
    across the layer. In an anisotropic solid a may be negative (Bécache, Fauqueux and Joly 2003),
    and so it may for the waves that layers guide.
    """
    if "c" in given:
        return 0.0
    across, along = (given[name] for name in (("c11", "c22"), ("c22", "c11"))[axis])
    shear, coupling = given["c33"], (given["c12"] + given["c33"]) ** 2
    k = np.linspace(0, 1, 201)[1:-1, None]  # the square of the direction's part across
    # ρω² are the eigenvalues of Christoffel's matrix. Only the slower wave can run backward.
    first, second = across * k + shear * (1 - k), shear * k + along * (1 - k)
    gap = np.maximum(np.sqrt((first - second) ** 2 + 4 * coupling * k * (1 - k)), 1e-12 * across)
    slow = (first + second - gap) / 2
    rise = (
        across + shear - ((first - second) * (across - shear) + 2 * coupling * (1 - k)) / gap
    ) / 2
    a = (k * rise / np.maximum(slow, 1e-6 * across)).min(initial=0)
    return min(max(_SAFETY * -a / (1 - a), _LAYERED_SHARE * (len(shear) > 1)), 1.0)
