"""A unit impulse at a point, smoothed just enough for a grid to resolve it."""

import math

import numpy as np

from parhyp.grid.layout import Place
from parhyp.grid.mesh import Array, Mesh

_REACH = 7  # cells; beyond them the bell is below 1e-9


def impulse(
    mesh: Mesh, axis: int, position: float, place: Place, images: tuple[int, int], *, signed: bool
) -> Array:
    """The impulse's profile along one axis, at `place` in each of the cells 0 to n.

    A Gaussian is second-order accurate. A `signed` profile has no second moment and is fourth
    order, but dips below zero. Either way, the cell averages integrate to exactly 1, unless one of
    the `images` beyond the low and the high side has the sign -1.
    """
    (low, _), n, h = mesh.domain[axis], mesh.cells[axis], mesh.spacing[axis]
    width, centre = 1.0 if signed else 0.7, (position - low) / h

    def bell(s: float) -> float:
        return math.exp(-s * s / 2) / math.sqrt(2 * math.pi)

    def density(offset: float, averaged: bool) -> float:
        if not averaged:
            s = offset / width
            return bell(s) * ((3 - s * s) / 2 if signed else 1) / width
        ends = ((offset + side) / width for side in (-0.5, 0.5))
        below, above = (math.erf(s / math.sqrt(2)) / 2 + signed * s * bell(s) / 2 for s in ends)
        return above - below

    def profile(at: Place, signs: tuple[int, int]) -> Array:
        values = np.zeros(n + 1)
        # What reaches past a side comes back in, through the opposite side or by reflection.
        centres = (centre,) if mesh.periodic[axis] else (centre, -centre, 2 * n - centre)
        for image, sign in zip(centres, (1, *signs), strict=False):
            for cell in range(int(image) - _REACH, int(image) + _REACH + 1):
                if mesh.periodic[axis] or 0 <= cell <= n:
                    index = cell % n if mesh.periodic[axis] else cell
                    values[index] += sign * density(cell + at.centre - image, at.averaged)
        return values

    return profile(place, images) / (h * profile(Place(0.5, averaged=True), (1, 1))[:n].sum())
