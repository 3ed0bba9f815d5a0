"""The diffusive flux, as a function of the state and of the slopes of its potentials."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

from parhyp.equations.gradients import gradients_in, is_linear
from parhyp.formulas import Vector, substitute, symbol

_NUDGE = 1e-140  # of the slopes, so that their magnitude has a derivative in a uniform state


class Diffusion(NamedTuple):
    """In a law's symbols. A potential is what `gradient` is taken of, such as the temperature."""

    potentials: Vector
    slopes: list[Vector]  # by axis, a symbol for each potential's derivative
    fluxes: list[Vector]  # by axis


def diffusion_of(fluxes: Sequence[Vector]) -> Diffusion | None:
    """From diffusive fluxes with `gradient` in them; None if they have none."""
    if not (gradients := gradients_in(chain(*fluxes))):
        return None
    index = {inner: k for k, inner in enumerate(dict.fromkeys(g.args[0] for g in gradients))}
    slopes = [
        Vector(symbol(f"slope of potential {k} along {axis}") for k in index.values())
        for axis in range(len(fluxes))
    ]
    named = {g: slopes[g.data][index[g.args[0]]] for g in gradients}
    if not is_linear(chain(*fluxes), gradients):
        named = {g: x + _NUDGE * k**1.5 for k, (g, x) in enumerate(named.items(), 1)}
    return Diffusion(Vector(index), slopes, [substitute(flux, named) for flux in fluxes])
