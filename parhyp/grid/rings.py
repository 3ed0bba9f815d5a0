"""Cells that are rings or shells. An average over one is weighted by the radius to a power.

Radii are in cell widths here. A ghost beyond the axis is the image of a cell.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.layout import Place
from parhyp.grid.polynomials import gauss_rule

Array = NDArray[np.float64]
_OFFSETS, _WEIGHTS = np.array(gauss_rule(6)).T


def mean_size(radii: Array, power: int) -> Array:
    """Of |r| to the power, over the cells with these centres."""
    return (abs(radii[..., None] + _OFFSETS) ** power * _WEIGHTS).sum(axis=-1)


def moments(place: Place, origin: Array, power: int, degrees: int) -> Array:
    """`[origin, degree]`: what an unknown at this place holds of (r - origin) to each degree."""
    x = place.centre + _OFFSETS * place.averaged
    weights = _WEIGHTS * (
        abs(origin[:, None] + x) ** power if place.averaged else 1 + 0 * origin[:, None]
    )
    weights /= weights.sum(axis=1, keepdims=True)
    return (weights[..., None] * x[:, None] ** np.arange(degrees)).sum(axis=1)


def fitting_weights(known: Sequence[Place], wanted: Array, origin: Array, power: int) -> Array:
    """`[origin, known]`, that give the polynomial through the known unknowns the wanted moments."""
    matrices = np.stack([moments(place, origin, power, len(known)) for place in known], axis=-1)
    return np.linalg.solve(matrices, wanted[..., None])[..., 0]
