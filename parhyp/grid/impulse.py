"""A unit impulse at a point, smoothed just enough for a grid to resolve it."""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial.hermite_e import hermevander

from parhyp.grid.layout import CELL, Place
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import gauss_rule

_REACH = 7  # widths; beyond them the bell is below 1e-9
_HIGHEST_ORDER = 16
_HIGHEST_ONE_SIDED = 6
_ONE_SIDED_WIDTH = 2.0  # cells, on the side itself, where the profile swings fastest
_OFFSETS, _WEIGHTS = np.transpose(gauss_rule(10))


def impulse(
    mesh: Mesh, axis: int, position: float, place: Place, images: tuple[int, int], order: int
) -> Array:
    """The impulse's profile along one axis, at `place` in each of the cells 0 to n.

    It is a Gaussian times the polynomial that removes its moments below the `order`, as in Tornberg
    and Engquist (2004). Above order 2 it dips below zero. `images` are the signs of its reflections
    in the low and the high side. With the sign 0 there is none, and the moments vanish within the
    domain. Unless a sign is -1, the cell averages integrate to exactly 1.
    """
    (low, _), n, h = mesh.domain[axis], mesh.cells[axis], mesh.spacing[axis]
    centre, periodic = (position - low) / h, mesh.periodic[axis]
    is_cut = [not periodic and sign == 0 for sign in images]
    room = (centre if is_cut[0] else math.inf, n - centre if is_cut[1] else math.inf)
    density, reach = _density(order, room, centre % 1)

    def profile(at: Place, signs: tuple[int, int]) -> Array:
        values = np.zeros(n + 1)
        # What reaches past a side comes back in, through the opposite side or by reflection.
        copies = [(centre, 1, 1), (-centre, -1, signs[0]), (2 * n - centre, -1, signs[1])]
        for image, direction, sign in copies[:1] if periodic else copies:
            cells = np.arange(-reach, reach + 1) + int(image)
            cells = cells if periodic else cells[(cells >= 0) & (cells <= n)]
            x = direction * (cells.astype(float) + at.centre - image)
            share = density(x[:, None] + _OFFSETS) @ _WEIGHTS if at.averaged else density(x)
            np.add.at(values, cells % n if periodic else cells, sign * share)
        return values

    total = profile(CELL, (abs(images[0]), abs(images[1])))[:n].sum()
    return profile(place, images) / (h * total)


def _density(
    order: int, room: tuple[float, float], within: float
) -> tuple[Callable[[Array], Array], int]:
    """As a function of the offset in cells, and its reach.

    It has this `room` below and above its centre, which lies that far `within` its cell.
    """
    order = min(order + order % 2, _HIGHEST_ORDER)
    # Higher orders are wider, or sampling would alias them.
    width = math.sqrt(1 + (order - 4) / 12) if order > 2 else 0.7
    if (one_sided := _ONE_SIDED_WIDTH - min(room) / 6) > 1:
        order, width = min(order, _HIGHEST_ONE_SIDED), max(width, one_sided)
    reach = math.ceil(_REACH * max(width, 1)) + max(order - 4, 0) // 2

    def basis(x: Array) -> Array:
        return hermevander(x / width, order - 1) / np.sqrt(np.cumprod([1.0, *range(1, order)]))

    def bell(x: Array) -> Array:
        return np.exp(-((x / width) ** 2) / 2)

    x = np.arange(-2 * reach, 2 * reach + 1)[:, None] + (0.5 - within) + _OFFSETS
    weights = bell(x) * _WEIGHTS * ((x > -room[0]) & (x < room[1]))
    gram = np.einsum("cq,cqi,cqj->ij", weights, basis(x), basis(x))
    coefficients = np.linalg.solve(gram, basis(np.zeros(1))[0])
    return lambda x: bell(x) * (basis(x) @ coefficients), reach
