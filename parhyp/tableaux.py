"""The Runge-Kutta methods that the papers pair with their operators."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Tableau:
    """Butcher's coefficients. Row k of `a` has k entries, or k + 1 if the method is implicit."""

    name: str  # its value of -ts_rk_type or -ts_dirk_type
    order: int
    a: tuple[tuple[float, ...], ...]
    b: tuple[float, ...]

    @property
    def c(self) -> tuple[float, ...]:
        return tuple(float(sum(row)) for row in self.a)

    @property
    def implicit(self) -> bool:
        return len(self.a[-1]) == len(self.a)

    @property
    def matrix(self) -> NDArray[np.float64]:
        return np.array([[*row, *[0.0] * (len(self.b) - len(row))] for row in self.a])

    def growth(self, z: NDArray[np.complex128]) -> NDArray[np.complex128]:
        """The factor by which one step multiplies a mode with z = λ Δt."""
        stages: list[NDArray[np.complex128]] = []
        for k, row in enumerate(self.matrix):
            known = 1 + z * sum(a * stage for a, stage in zip(row, stages, strict=False))
            stages.append(known / (1 - z * row[k]))
        return 1 + z * sum(b * stage for b, stage in zip(self.b, stages, strict=True))

    def stability_limit(self, eigenvalues: NDArray[np.complex128], largest: float = 4.0) -> float:
        """The longest step, up to `largest`, in which no mode grows beyond round-off."""
        stable, unstable = 0.0, largest
        for _ in range(24):
            middle = (stable + unstable) / 2
            if abs(self.growth(middle * eigenvalues)).max() <= 1 + 1e-10:
                stable = middle
            else:
                unstable = middle
        return stable


def _over(denominator: int, *numerators: int) -> tuple[float, ...]:
    return tuple(numerator / denominator for numerator in numerators)


# Gottlieb and Shu's total-variation-diminishing methods
SSPRK2 = Tableau("ssprk2", 2, a=((), (1.0,)), b=_over(2, 1, 1))
SSPRK3 = Tableau("ssprk3", 3, a=((), (1.0,), _over(4, 1, 1)), b=_over(6, 1, 1, 4))

RK4 = Tableau("rk4", 4, a=((), (0.5,), (0.0, 0.5), (0.0, 0.0, 1.0)), b=_over(6, 1, 2, 2, 1))

# The fifth-order method that gives the Courant limit 0.494 in Table 2 of Zeng (2018)
RK5 = Tableau(
    "rk5",
    5,
    a=(
        (),
        (1.0,),
        _over(2, 1, 1),
        _over(64, 14, 5, -3),
        _over(96, -12, -12, 8, 64),
        _over(64, 0, -9, 5, 16, 36),
    ),
    b=_over(90, 7, 0, 7, 32, 12, 32),
)

# Table A.10 of Hasan and Zeng, after Kennedy and Carpenter (2016): L-stable, not stiffly accurate
_DIAGONAL = 4024571134387 / 14474071345096
DIRK5 = Tableau(
    "dirk5",
    5,
    a=(
        (_DIAGONAL,),
        (9365021263232 / 12572342979331, _DIAGONAL),
        (2144716224527 / 9320917548702, -397905335951 / 4008788611757, _DIAGONAL),
        (
            -291541413000 / 6267936762551,
            226761949132 / 4473940808273,
            -1282248297070 / 9697416712681,
            _DIAGONAL,
        ),
        (
            -2481679516057 / 4626464057815,
            -197112422687 / 6604378783090,
            3952887910906 / 9713059315593,
            4906835613583 / 8134926921134,
            _DIAGONAL,
        ),
    ),
    b=(
        -2522702558582 / 12162329469185,
        1018267903655 / 12907234417901,
        4542392826351 / 13702606430957,
        5001116467727 / 12224457745473,
        1509636094297 / 3891594770934,
    ),
)

TABLEAUX = (SSPRK2, SSPRK3, RK4, RK5, DIRK5)
