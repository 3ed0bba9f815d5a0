"""Where the unknowns of one grid lie in the cells of another, along one axis."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.polynomial.legendre import legvander
from numpy.typing import NDArray

from parhyp.grid.layout import CELL, Place
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import gauss_rule

Indices = NDArray[np.intp]


@dataclass(frozen=True)
class Pieces:
    """The parts of a new grid's unknowns that each lie in one old cell, ordered by unknown."""

    unknown: Indices
    cell: Indices
    low: Array  # from the old cell's lower face, in its width; a point has no length
    high: Array

    def __getitem__(self, chosen: Indices | NDArray[np.bool_]) -> "Pieces":
        return Pieces(self.unknown[chosen], self.cell[chosen], self.low[chosen], self.high[chosen])


def cut(old: Mesh, new: Mesh, axis: int, place: Place) -> Pieces:
    """The pieces of all unknowns at this place. A point has one on each of its sides."""
    n, periodic = new.cells[axis], new.periodic[axis]
    unknown = np.arange(n + (place.on_face and not periodic))
    centre = unknown + place.centre
    if place == CELL:
        low, high, below = centre - 0.5, centre + 0.5, np.zeros(n, dtype=bool)
    else:
        # Half of a staggered cell on the boundary lies outside; its centre stands in for it.
        half = np.where(periodic | (centre % n > 0), place.averaged / 2, 0).repeat(2)
        unknown, centre, below = unknown.repeat(2), centre.repeat(2), np.resize([1, 0], len(half))
        if periodic:
            centre = np.where(below & (centre == 0), n, centre)
        below = (centre == n) | ((below > 0) & (centre > 0))
        low, high = centre - half * below, centre + half * ~below

    low, high = (_in_old_cells(old, new, axis, x.astype(float)) for x in (low, high))
    first = np.where(below & (low == high), np.ceil(low) - 1, np.floor(low))
    first = first.clip(0, old.cells[axis] - 1).astype(np.intp)
    counts = np.maximum(np.ceil(high).astype(np.intp) - first, 1)
    cell = np.arange(counts.sum()) - (counts.cumsum() - counts - first).repeat(counts)
    low, high = ((x.repeat(counts) - cell).clip(0, 1) for x in (low, high))
    return Pieces(unknown.repeat(counts), cell, low, high)


def _in_old_cells(old: Mesh, new: Mesh, axis: int, index: Array) -> Array:
    """Positions in widths of the old cells. Those that miss a face by round-off are put on it."""
    (low, high), (start, end), n = old.domain[axis], new.domain[axis], old.cells[axis]
    span = (end - start) / (high - low) * n
    x = (start - low) / (high - low) * n + index * span / new.cells[axis]
    noise = 8 * np.spacing(max(abs(low), abs(high))) / old.spacing[axis]
    exact = (low, high) == (start, end)
    return (x if exact else np.where(abs(x - x.round()) < noise, x.round(), x)).clip(0, n)


def piece_weights(pieces: Pieces, known: tuple[Place, ...], own: int) -> Array:
    """Weights `[known, piece]` that give each piece's mean from data at the known places.

    They act on the differences from `known[own]`, the cell in which the pieces lie.
    """
    length, degree = pieces.high - pieces.low, len(known) - 1
    means = _legendre_means((pieces.low + pieces.high) / 2, length, degree)
    # Unlike BLAS, a plain sum rounds alike for any number of pieces.
    weights = sum(np.outer(*pair) for pair in zip(_modes(known, own), means.T, strict=True))
    return np.where((length == 1) & known[own].averaged, 0.0, weights)


@cache
def _modes(known: tuple[Place, ...], own: int) -> Array:
    """`[mode, known]`: the Legendre modes, in one cell, of the polynomial through the data."""
    degree, span = len(known) - 1, known[-1].centre - known[0].centre + 1
    offsets, weights = np.array(gauss_rule(degree + 1)).T
    values = legvander(2 * (known[own].centre + offsets - known[0].centre + 0.5) / span - 1, degree)
    values = values @ _fit(known)
    projection = legvander(2 * offsets, degree).T * np.outer(2 * np.arange(degree + 1) + 1, weights)
    modes: Array = projection @ values
    if known[own].averaged:
        modes[0] = 0  # so that the cell keeps its average exactly
    return modes


def difference_weights(known: tuple[Place, ...]) -> Array:
    """Weights `[known, 2]` of the highest differences of all data but the last, and but the first.

    Each is zero for smooth data, and at least as large as a jump in the datum at either end.
    """
    weights = np.zeros((len(known), 2))
    for first in range(2 * (len(known) > 1)):
        top = _fit(known[first:][: len(known) - 1])[-1]
        weights[first:][: len(top), first] = top / abs(top[[0, -1]]).min()
    return weights


@cache
def _fit(known: tuple[Place, ...]) -> Array:
    """`[mode, known]`: the polynomial's Legendre modes over the whole stencil, a well-posed fit."""
    centres, lengths = np.array([(place.centre, place.averaged) for place in known]).T
    start, span = centres[0] - 0.5, centres[-1] - centres[0] + 1
    means = _legendre_means((centres - start) / span, lengths / span, len(known) - 1)
    return np.linalg.inv(means).astype(float)


def _legendre_means(centres: Array, lengths: Array, degree: int) -> Array:
    """`[interval, mode]`: the means of the Legendre polynomials on [0, 1] over these intervals."""
    rule = gauss_rule(degree // 2 + 1)
    return np.sum([w * legvander(2 * (centres + x * lengths) - 1, degree) for x, w in rule], axis=0)
