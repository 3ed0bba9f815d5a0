"""Compiled sums over the Gauss points of many unknowns.

The terms that a mirror or a swap of the axes exchanges are added first, so symmetric data stay
exactly symmetric.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from parhyp.formulas import Formula, Vector, maximum, minimum, weighted_sum
from parhyp.grid.mesh import Array
from parhyp.grid.polynomials import gauss_rule
from parhyp.kernels import GridInput, Kernel


def means_and_jumps(values: Array, ndim: int) -> tuple[Array, NDArray[np.bool_]]:
    """From `[variable, ..., point]`: the plain means, and for each unknown whether it jumps.

    It does if its samples hold more of the highest Legendre mode than smooth data do.
    """
    if not ndim:
        return values[..., 0], np.zeros(values.shape[1:-1], bool)
    kernel, spec = _kernel(round(values.shape[-1] ** (1 / ndim)), ndim)
    out = np.empty((*values.shape[:-1], 2))
    if out.size:
        rows = np.ascontiguousarray(values, float).reshape(1, -1, spec.channels)
        kernel.bind(rows.shape[:2], {spec: rows}, out.reshape(1, -1, 2))()
    return out[..., 0], (out[..., 1] > 0).any(axis=0)


@cache
def _kernel(points: int, ndim: int) -> tuple[Kernel, GridInput]:
    spec = GridInput("samples", points**ndim)
    values, (offsets, weights) = spec.read(), np.array(gauss_rule(points)).T
    mode = weights * np.polynomial.legendre.Legendre.basis(points - 1)(2 * offsets)
    numbers = np.arange(len(values)).reshape([points] * ndim)
    lines = [
        [
            Vector(values[k] for k in line)
            for line in np.moveaxis(numbers, axis, -1).reshape(-1, points)
        ]
        for axis in range(ndim)
    ]
    means = [[_folded(weights, line) for line in along] for along in lines]
    mean = sum(_folded(weights, Vector(x)) for x in means) / ndim if ndim > 1 else means[0][0]
    low, high = minimum(*values), maximum(*values)
    content = maximum(*(abs(weighted_sum(mode, line)) for along in lines for line in along))
    excess = content - (2e-3 * (high - low) + 1e-12 * abs(high))
    return Kernel([maximum(low, minimum(high, mean)), excess], contract=False), spec


def _folded(weights: Array, values: Vector) -> Formula:
    half = len(values) // 2
    middle = weighted_sum(weights[half : len(values) - half], values[half : len(values) - half])
    return weighted_sum(weights[:half], values[:half] + values[::-1][:half]) + middle
