"""What two sweeps miss in 2D if A and B do not commute: the mixed terms of Taylor's series.

The exact evolution of a polynomial is Σ (-Δt)^(i+j) / (i+j)! S_ij ∂x^i ∂y^j u, where S_ij is the
sum of all products of i factors A and j factors B. The terms with i = 0 or j = 0 are the sweeps.
"""

import math
from fractions import Fraction
from functools import cache, reduce

import numpy as np

from parhyp.formulas import Formula, Vector, weighted_sum
from parhyp.grid.mesh import Array
from parhyp.schemes.fully_discrete.system import System
from parhyp.schemes.fully_discrete.weights import Window

_ANGLES = np.linspace(-np.pi, np.pi, 25)[1:]
_HALVINGS = 7


def mixed_change(u: Vector, system: System, window: Window, dt_per_h: list[Formula]) -> Vector:
    reach = window.upwind
    terms = _mixed_terms(system, 2 * reach, object)
    cx, cy = (speed * ratio for speed, ratio in zip(system.fastest, dt_per_h, strict=True))
    along_x = [_power(cx, i) * _derivative(u, 0, i, reach) for i in range(1, 2 * reach + 1)]
    total = 0 * u
    for j, matrices in enumerate(terms.swapaxes(0, 1), start=1):
        summed = Vector(sum(map(weighted_sum, matrices[:, row], along_x)) for row in range(len(u)))
        total = total + _power(cy, j) * _derivative(summed, 1, j, reach)
    return total


def unsplit_limit(system: System, window: Window) -> float:
    """The largest stable Courant number, in the worst case: when both axes reach it."""
    reach, identity = window.upwind, np.eye(len(system.matrices[0]))
    terms = _mixed_terms(system, 2 * reach, float)
    half = _ANGLES >= 0  # the other half holds the complex conjugates
    shifts = np.exp(1j * np.outer(np.arange(-reach, reach + 1), _ANGLES))
    derivatives = _derivative_weights(reach)[1:] @ shifts

    def sweep(axis: int, cfl: float) -> Array:
        speeds, right, left = system.waves[axis].as_floats()
        c, ahead = cfl * abs(speeds) / system.fastest[axis], np.sign(speeds)
        shift = np.exp(1j * np.outer(_ANGLES, ahead))
        excess = sum(weight * shift**k for k, weight in window.jump_weights(c).items())
        change = -c * (1 - 1 / shift) * (1 + excess * (shift - 1))
        return (right * change[:, None]) @ left

    def is_stable(cfl: float) -> bool:
        scaled = derivatives * cfl ** np.arange(1, 2 * reach + 1)[:, None]
        mixed = np.einsum("ijab,ix,jy->xyab", terms, scaled[:, half], scaled, optimize=True)
        growth = identity + sweep(0, cfl)[half, None] + sweep(1, cfl) + mixed
        return bool(abs(np.linalg.eigvals(growth)).max() <= 1 + 1e-10)

    limit = 0.0
    for halving in range(1, _HALVINGS + 1):
        limit += 2.0**-halving * is_stable(limit + 2.0**-halving)
    return limit


def _mixed_terms(system: System, degree: int, kind: type) -> Array:
    """(-1)^(i+j) S_ij / (i+j)! for i, j from 1, with A and B in units of their largest speed."""
    pairs = zip(system.matrices, system.fastest, strict=True)
    a, b = (matrix.astype(kind) / np.array(speed, kind) for matrix, speed in pairs)
    terms: Array = np.zeros((degree + 1, degree + 1, *a.shape), kind)
    for i, j in np.ndindex(degree + 1, degree + 1):
        earlier = (a @ terms[i - 1, j] if i else 0) + (b @ terms[i, j - 1] if j else 0)
        terms[i, j] = -earlier / (i + j) if i + j else np.eye(len(a))
    return terms[1:, 1:]


def _derivative(u: Vector, axis: int, count: int, reach: int) -> Vector:
    """Folded about the centre, which halves the work and gives exactly zero for a uniform state."""
    pairs = [(u.shift(axis, k), u.shift(axis, -k)) for k in range(1, reach + 1)]
    folded = (high - low if count % 2 else high + low - 2 * u for high, low in pairs)
    return weighted_sum(_derivative_weights(reach)[count, reach + 1 :], folded)


@cache
def _derivative_weights(reach: int) -> Array:
    """`[count, offset + reach]`: every derivative of the interpolant at the middle of a window."""
    offsets = range(-reach, reach + 1)
    columns = []
    for k in offsets:
        factors = (np.array([Fraction(m, m - k), Fraction(1, k - m)]) for m in offsets if m != k)
        cardinal = reduce(np.convolve, factors)
        columns.append([x * math.factorial(count) for count, x in enumerate(cardinal)])
    return np.array(columns, dtype=float).T


def _power(base: Formula, exponent: int) -> Formula:
    return math.prod([base] * exponent)
