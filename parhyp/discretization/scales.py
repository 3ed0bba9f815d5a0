"""How large each conserved variable is, so that changes in different units can be compared."""

import numpy as np

from parhyp.discretization.stencil import Stencil
from parhyp.formulas import Formula, Vector, maximum, unit_vectors, where
from parhyp.grid.mesh import Array

# Shares of the size to which the other variables could drive a variable
_LEAST, _NOISE = 1e-6, 1e-13
_LONGEST_CHAIN = 3  # of variables that drive each other


def measures(stencil: Stencil) -> list[Formula]:
    """The formulas whose maxima over the grid `scales` takes."""
    cell, size = stencil.point(), stencil.law.size
    flux = maximum(*(abs(cell.flux(axis)) for axis in stencil.axes))
    speed = maximum(*(cell.max_speed(axis) for axis in stencil.axes))
    couplings = [
        maximum(*(abs(cell.flux_change(axis, unit)) for axis in stencil.axes))
        for unit in unit_vectors(size)
    ]
    driven, per_speed = abs(cell.conserved), where(speed > 0, 1 / speed, 0)
    for _ in range(min(size - 1, _LONGEST_CHAIN)):
        pushes = (amount * column for amount, column in zip(driven, couplings, strict=True))
        driven = maximum(driven, per_speed * maximum(*pushes))
    sizes = Vector([*abs(cell.conserved), *flux, *driven, speed])
    return list(where(stencil.in_use(stencil.cells), sizes, 0))


def scales(maxima: Array) -> Array:
    """A variable's size, plus its flux over the wave speed: a gas at rest has a momentum scale.

    Each scale has its variable's unit. A variable that holds mere round-off takes its scale from
    those that drive it. Only one that is zero, and that nothing drives, takes the largest.
    """
    (size, flux, driven), speed = maxima[:-1].reshape(3, -1), maxima[-1]
    if not (np.isfinite(maxima).all() and size.any()):
        return np.ones_like(size)
    own = size + flux / (speed or np.inf)
    found = np.where(own > _NOISE * driven, np.maximum(own, _LEAST * driven), driven)
    return np.where(found > 0, found, found.max())
