"""Symplectic methods of order 4, in which the stresses and the velocities advance in turn.

On a wave of frequency ω a step is a matrix of determinant 1, so it keeps a quadratic form near
the energy exactly, as long as ω Δt is below the method's limit.
"""

from typing import NamedTuple

from parhyp.formulas import Formula
from parhyp.kernels import ScalarInput

# The weight of the rates; and how long the driving group is frozen, which is 0 for a mere rate
STEP = ScalarInput("step of a group", 2)


def pade(z: Formula) -> Formula:
    """z / (1 - exp(-z)), to fourth order and never zero."""
    return 1 + z * (1 / 2 + z * (1 / 12))


class Splitting(NamedTuple):
    shares: tuple[float, ...]  # of the step; the first, third, ... are the velocities'
    limit: float  # of ω Δt


def _palindrome(limit: float, *first_half: float) -> Splitting:
    return Splitting((*first_half, *first_half[-2::-1]), limit)


# Omelyan, Mryglod and Folk (2002), equation (20)
_XI, _LAMBDA, _CHI = 0.1786178958448091, -0.2123418310626054, -0.06626458266981849
SHORT = _palindrome(2.98, _XI, 0.5 - _LAMBDA, _CHI, _LAMBDA, 1 - 2 * (_XI + _CHI))

# After Blanes, Casas and Murua (2008): the matrix is ±1 near ω Δt = π, 2π and 3π, which closes the
# unstable gaps there. The other freedoms are fitted to the exact rotation up to a third of the
# limit, where the phase is off by 2e-6 per radian.
LONG = _palindrome(
    11.8,
    0.03151747068522613,
    0.08838574906609732,
    0.12893301332258286,
    0.1465660424729297,
    0.14261709434674238,
    0.13860504948817307,
    0.14955372658447733,
    0.30356693747407765,
    -0.014895656295830775,
    -0.1771237785012778,
    0.1245487027136043,
)
