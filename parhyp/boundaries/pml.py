"""A perfectly matched layer, and its damping rates for any scheme."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from parhyp.boundaries.standard import Wall
from parhyp.equations import Acoustics, Elasticity, Law
from parhyp.equations.law import Array
from parhyp.errors import InputError, finite_number, positive_number

_POWER = 3  # of the depth, in the damping rate
_DECAY = 8.0  # the fastest wave decays by exp(-this) on its way in, head-on
_FEWEST_CELLS = 12  # a thinner layer has the rates of this one, which explicit steps can follow
_SHIFT = 0.25  # where the layer begins, in widths that the fastest wave crosses
_GUIDED_SHARE = 0.06  # of the damping, along a layer that a wave guide runs into
_CONTRASTS = (1.3, 1.8)  # in the shear waves, from which strata get some of that, and all
_SAFETY = 1.5  # on the share that anisotropy needs
_SAMPLES = (5, 256)  # of the medium, across and along a layer


@dataclass(frozen=True)
class PML(Wall):
    """A layer of this width, inside the domain, that takes in sound or elastic waves at any angle.

    It is perfectly matched (Bérenger 1994). Some anisotropic solids, plates and strata would make
    it unstable, and so get a share of its damping `along` the side too. That is not matched, and
    returns about half that share of a wave. By default the share follows from the medium.

    Behind the layer is a wall, since waves would grow along an open side.
    """

    alternatives = "Absorbing"
    width: float
    along: float | None = None

    def __post_init__(self) -> None:
        positive_number("the width of PML", self.width)
        if self.along is not None and not 0 <= finite_number("along of PML", self.along) <= 1:
            raise InputError(f"along of PML is {self.along}; give a share from 0 to 1")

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
    parts = [profiles(model, mesh, medium, *along)[0] for along in enumerate(position)]
    return [sum(others, first) for first, *others in zip(*parts, strict=True)]


def profiles(
    model: Any, mesh: Any, medium: Callable[..., Array], axis: int, x: Array
) -> tuple[Array, Array]:
    """What the layers across one axis give at its coordinates `x`, each as `[axis, ...]`.

    The first is their part of the rates d. The second is a shift that a scheme may add to iω. That
    falls to zero at the side, so that the slowest waves are taken in too.
    """
    rates, shifts = np.zeros((2, mesh.ndim, *np.shape(x)))
    for edge in (each for each in model.matched_layers if each.axis == axis):
        width, h = edge.condition.width, mesh.spacing[axis]
        parameters = _parameters(model.law, mesh, medium, edge)
        shares = np.ones(mesh.ndim)
        if mesh.ndim == 2:
            shares[1 - axis] = _share_along(parameters, edge, model.edges)
        scale = _fastest_speed(parameters, axis) / max(width, _FEWEST_CELLS * h)
        depth = 1 - abs(x - mesh.domain[axis][edge.high]) / width
        is_near, depth = depth * width > -1.2 * h, depth.clip(0, 1)
        rates += np.multiply.outer(shares, (_POWER + 1) * _DECAY * scale * depth**_POWER)
        shifts += np.multiply.outer(shares > 0, is_near * _SHIFT * scale * (1 - depth))
    return rates, shifts


def unasked_share(model: Any, mesh: Any, medium: Callable[..., Array], edge: Any) -> float:
    """The share of the damping along this edge's layer, unless the user has chosen it."""
    if mesh.ndim == 1 or edge.condition.along is not None:
        return 0.0
    return _share_along(_parameters(model.law, mesh, medium, edge), edge, model.edges)


def check_room(layers: Sequence[Any], domain: Sequence[tuple[float, float]]) -> None:
    """The layers of these edges must leave some of the domain."""
    for axis, (low, high) in enumerate(domain):
        if (total := sum(e.condition.width for e in layers if e.axis == axis)) >= high - low:
            raise InputError(
                f"the PML takes up {total:g} of the domain's {high - low:g} along {'xy'[axis]}; "
                "its width is a length, not a number of cells"
            )


def _parameters(law: Law, mesh: Any, medium: Callable[..., Array], edge: Any) -> dict[str, Array]:
    """The equation's, all over an edge's layer, as `[across, along]`."""
    lines = []
    for axis, (low, high) in enumerate(mesh.domain):
        count = _SAMPLES[axis != edge.axis]
        shares = (np.arange(count) + 0.5) / count
        inward = (low, high)[edge.high] - edge.outward * edge.condition.width * shares
        lines.append(inward[:, None] if axis == edge.axis else low + (high - low) * shares)
    values = medium(*np.broadcast_arrays(*lines))
    names = "c" if isinstance(law.equation, Acoustics) else "rho c11 c12 c22 c33"
    return {name: law.parameter(name, values) for name in names.split()}


def _fastest_speed(given: dict[str, Array], axis: int) -> float:
    if "c" in given:
        return float(given["c"].max())
    return math.sqrt((np.maximum(given[("c11", "c22")[axis]], given["c33"]) / given["rho"]).max())


def _share_along(given: dict[str, Array], edge: Any, edges: Sequence[Any]) -> float:
    """Of the damping, for the derivatives along the layer (Meza-Fajardo and Papageorgiou 2008).

    A wave whose crests run against its energy would grow without it. Sound has no such waves.
    """
    if edge.condition.along is not None or "c" in given:
        return edge.condition.along or 0.0
    ends = [each for each in edges if each.axis != edge.axis]
    return max(_for_anisotropy(given, edge.axis), _for_guided_waves(given, ends))


def _for_anisotropy(given: dict[str, Array], axis: int) -> float:
    """A plane wave decays at the rate a d + (1 - a) d', where d' is the damping along the layer.

    Here a = k ∂ω/∂k / ω for the wavenumber k across it (Bécache, Fauqueux and Joly 2003).
    """
    moduli = [given[name].ravel() for name in ("c11", "c22", "c12", "c33")]
    *normal, c12, shear = np.unique(moduli, axis=1)
    across, along, coupling = normal[axis], normal[1 - axis], (c12 + shear) ** 2
    k = np.linspace(0, 1, 201)[1:-1, None]  # the square of the direction's part across
    # ρω² are the eigenvalues of Christoffel's matrix. Only the slower wave can run backward.
    first, second = across * k + shear * (1 - k), shear * k + along * (1 - k)
    gap = np.maximum(np.sqrt((first - second) ** 2 + 4 * coupling * k * (1 - k)), 1e-12 * across)
    widening = ((first - second) * (across - shear) + 2 * coupling * (1 - k)) / gap
    slow = np.maximum(first + second - gap, 1e-6 * across)
    a = float((k * (across + shear - widening) / slow).min())
    return min(_SAFETY * -a / (1 - a), 1.0) if a < -1e-6 else 0.0


def _for_guided_waves(given: dict[str, Array], ends: Sequence[Any]) -> float:
    """A plate guides backward waves, and so may strata. The limits come from long random runs.

    `ends` are the edges at which the layer ends.
    """
    if not (is_solid := given["c33"] > 0).any():
        return 0.0
    speed = np.sqrt(given["c33"] / given["rho"])
    solid = speed[is_solid], (given["rho"] * speed)[is_solid]
    contrast = max(x.max() / x.min() for x in solid)
    reflecting = [e for e in ends if e.reflects and not isinstance(e.condition, PML)]
    is_closed = [
        not ends or any(e.high == high for e in reflecting) or not is_solid[:, -high].all()
        for high in (0, 1)
    ]
    has_surface = not is_solid.all() or any(e.condition != Wall() for e in reflecting)
    if all(is_closed) and (has_surface or any(np.ptp(x, axis=1).any() for x in given.values())):
        return _GUIDED_SHARE
    rises = np.diff(speed, axis=1)
    if not any(is_closed) and ((rises >= 0).all(axis=1) | (rises <= 0).all(axis=1)).all():
        return 0.0  # every wave leaks out through an end
    return _GUIDED_SHARE * float(np.interp(contrast, _CONTRASTS, (0, 1)))
