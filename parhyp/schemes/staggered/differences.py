"""Staggered differences, and closures for a side that sum by parts. Lengths are in cells."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from parhyp.grid.layout import Place
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import slope_weights

Weights = tuple[float, ...]  # of the differences across 1, 3, 5, ... cells

_BAND = 1.3  # the wavenumbers up to which a closure is fitted: about five cells per wavelength
_RIDGE = 0.1  # keeps a closure so near the interior stencil that it does not shorten the step


@cache
def interior_weights(order: int, wavelength: float | None = None) -> Weights:
    """Of that order, or else of order 2 with the least phase error down to this wavelength."""
    offsets = np.arange(order) - (order - 1) / 2
    taylor = slope_weights([Place(x, averaged=False) for x in offsets.tolist()], 0.0)[order // 2 :]
    if wavelength is None or order == 2:
        return taylor
    spans, angles = offsets[order // 2 :], np.linspace(0, 2 * np.pi / wavelength, 201)[1:, None]
    ratios = 2 * np.sin(angles * spans) / angles  # the wavenumber that each gives, over the true
    # Changes to the outer weights are made up by the first, so that long waves stay exact.
    changes = np.vstack([-spans[1:] / spans[0], np.eye(len(spans) - 1)])
    fit = np.linalg.lstsq(ratios @ changes, 1 - ratios @ taylor, rcond=1e-10)[0]
    return tuple((taylor + changes @ fit).tolist())


def difference_matrix(weights: Weights, cells: int) -> Array:
    """From the faces to the centres, without the entries that lie beyond them."""
    offsets = np.arange(cells + 1) - np.arange(cells)[:, None] - 0.5
    return np.sign(offsets) * np.r_[weights, np.zeros(cells + 1)][abs(offsets).astype(int)]


def parts(weights: Weights) -> list[Array]:
    """Blocks `[k + 1 centres, k + 2 faces]`. Put at every cell, they add up to the difference.

    Block k makes the odd difference of order 2k + 1. From k = 1, its rows and columns sum to zero.
    """

    def difference(order: int) -> Array:
        return np.array([(-1.0) ** (order - k) * math.comb(order, k) for k in range(order + 1)])

    count = len(weights)
    halves = [np.pad(difference(2 * k + 1)[k + 1 :], (0, count - k - 1)) for k in range(count)]
    shares = enumerate(np.linalg.solve(np.transpose(halves), weights))
    return [share * (-1) ** k * np.outer(difference(k), difference(k + 1)) for k, share in shares]


class Closure(NamedTuple):
    """At a low side, the corner of Q and the first entries of the norms H.

    Q / H differentiates towards the centres, and -Qᵀ / H towards the faces once the value on the
    side has been subtracted in the first row. Energy then changes by the flux through the side
    alone (Kreiss and Scherer 1974; for staggered grids O'Reilly et al. 2017).
    """

    corner: Array
    norms: tuple[Array, Array]  # at the centres, and at the faces


def closure_depth(points: int) -> int:
    """The cells that a closure changes, for this many weights."""
    return {1: 1, 2: 4}.get(points, max(points, 6))


def reach(points: int) -> int:
    """How many unknowns to one side any formula takes."""
    return max(points, min(points + 1, 4))


@cache
def closure(weights: Weights) -> Closure:
    """Exact for cubics if the weights allow, and with the least error for waves that is left."""
    depth = closure_depth(len(weights))
    cells, spans = depth + 2 * reach(len(weights)), np.arange(len(weights)) + 0.5
    q, faces = difference_matrix(weights, cells), np.arange(cells + 1.0)
    centres = faces[:-1] + 0.5
    distance = abs(faces[: depth + 1] - centres[:depth, None])
    i, j = np.nonzero(distance < reach(len(weights)))
    rows, entries = np.arange(2 * depth + 1), np.arange(len(i))

    def conditions(values: Array, slopes: Array) -> Array:
        """`[row, change or right side]`, for a function at the centres and then the faces."""
        at_centres, at_faces = np.split(values, [cells])
        near = np.r_[:depth, cells : cells + depth + 1]
        matrix = np.zeros((len(rows), len(entries) + len(rows)))
        matrix[i, entries], matrix[depth + j, entries] = at_faces[j], -at_centres[i]
        matrix[rows, len(entries) + rows] = -slopes[near]
        found = np.r_[q @ at_faces, -q.T @ at_centres - at_faces[0] * (faces == 0)]
        return np.c_[matrix, (slopes - found)[near]]

    x = np.r_[centres, faces]
    is_fitted = abs(spans**3 @ weights) > 1e-9
    degree = min(len(weights), 2 if is_fitted else 3)
    powers = (np.polynomial.Polynomial.basis(k, [0, depth], [0, 1]) for k in range(degree + 1))
    exact = np.vstack([conditions(power(x), power.deriv()(x)) for power in powers])
    waves = [_RIDGE * np.eye(exact.shape[1] - 1, exact.shape[1])]
    for angle in np.linspace(0.1, 1, 12) * _BAND:
        wave, seen = np.exp(1j * angle * x) / angle**2, 2 * np.sin(angle * spans) @ weights
        waves += [conditions(part(wave), part(1j * seen * wave)) for part in (np.real, np.imag)]
    changes = _constrained_fit(np.vstack(waves), exact)

    corner, norms = q[:depth, : depth + 1].copy(), 1 + changes[len(entries) :]
    corner[i, j] += changes[entries]
    return Closure(corner, (norms[:depth], norms[depth:]))


@cache
def narrow_closure(weights: Weights) -> Closure:
    """Of order 2. It has just the `parts` that fit in, so that more can be left out at a jump."""
    depth = closure_depth(len(weights))
    q = np.zeros((depth + 2 * len(weights), depth + 2 * len(weights) + 1))
    for block in parts(weights):
        for first in range(len(q) - len(block) + 1):
            q[first : first + len(block), first : first + len(block) + 1] += block
    at_faces = -q.T @ (np.arange(len(q)) + 0.5)  # with which a slope is exact
    return Closure(q[:depth, : depth + 1], (np.ones(depth), at_faces[: depth + 1]))


def _constrained_fit(wanted: Array, required: Array) -> Array:
    """Least squares among the solutions of other equations. The last columns are right sides."""
    left, sizes, right = np.linalg.svd(required[:, :-1])
    rank = int((sizes > 1e-11 * sizes[0]).sum())
    solution = right[:rank].T @ (left[:, :rank].T @ required[:, -1] / sizes[:rank])
    free, matrix = right[rank:].T, wanted[:, :-1]
    return solution + free @ np.linalg.lstsq(matrix @ free, wanted[:, -1] - matrix @ solution)[0]


def highest_wavenumber(weights: Weights, ndim: int) -> float:
    """That which the differences give a chequerboard, on square cells."""
    return 2 * sum(map(abs, weights)) * math.sqrt(ndim)
