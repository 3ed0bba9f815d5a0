"""Integrals round the base of a Mach cone, in closed form and without branches.

With the evolved point as origin and the radius as unit, the base is (cos θ − Mx, sin θ − My) for
the Mach numbers M. The grid lines x = 0 and y = 0 each cut one arc off it. Reflections make both
Mach numbers positive, so that the arcs are |θ| < acos Mx and |θ − π/2| < acos My.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from parhyp.formulas import Formula, maximum, minimum, sign, sqrt, where

_STILL = 1e-10  # a slower flow is round-off, and must not choose an upwind side
_MACH_CAP = 0.5


class Term(NamedTuple):
    """z^power, times sgn z if `signed`. Here z is x or y in data, and cos θ or sin θ in weights."""

    power: int
    signed: bool = False

    @property
    def is_odd(self) -> bool:
        return (self.power + self.signed) % 2 == 1


ONE, SIGN = Term(0), Term(0, signed=True)


class Arc(NamedTuple):
    """The angles from 0 to `angle`, which is at most π/2."""

    angle: Formula
    cos: Formula
    sin: Formula

    @classmethod
    def up_to(cls, cos: Formula) -> "Arc":
        """acos on [0, 1]. The library's would keep the loop from vectorising."""
        sin, z = sqrt((1 - cos) * (1 + cos)), 2 * cos - 1
        even, odd = (_horner(_angle_over_sine()[k::2], z * z) for k in range(2))
        return cls(sin * (even + z * odd), cos, sin)

    def integral(self, m: int, n: int) -> Formula:
        """Of cos^m sin^n, by the reduction formulas."""
        angle, cos, sin = self
        if m > 1:
            return (cos ** (m - 1) * sin ** (n + 1) + (m - 1) * self.integral(m - 2, n)) / (m + n)
        if m == 1:
            return sin ** (n + 1) / (n + 1)
        if n > 1:
            return ((n - 1) * self.integral(0, n - 2) - cos * sin ** (n - 1)) / n
        return 1 - cos if n else angle


_QUARTER = Arc(math.pi / 2, 0.0, 1.0)


class Drift(NamedTuple):
    """How the flow along one axis displaces the circle."""

    mach: Formula  # its size
    direction: Formula  # 1, -1 or 0
    arc: Arc  # half of what lies downwind of the grid line
    lean: Formula = 1  # how far the centre takes the upwind cell rather than the mean of both

    @classmethod
    def at(cls, mach: Formula) -> "Drift":
        mach = where(abs(mach) < _STILL, 0, mach)
        return cls(abs(mach), sign(mach), Arc.up_to(minimum(abs(mach), 1)))

    def capped(self, barely_supersonic: Formula = False) -> "Drift":
        """Nearer to Mach 1, the short arc would take the slow sound wave from downwind."""
        transonic = ((self.mach > _MACH_CAP) & (self.mach < 1)) | barely_supersonic
        cap = (math.acos(_MACH_CAP), _MACH_CAP, math.sqrt(1 - _MACH_CAP**2))
        arc = Arc(*(where(transonic, new, old) for new, old in zip(cap, self.arc, strict=True)))
        return Drift(where(transonic, _MACH_CAP, self.mach), self.direction, arc)

    def oriented(self, value: Formula, *terms: Term) -> Formula:
        """Undo the reflection in a value that is the product of these terms."""
        return self.direction * value if sum(term.is_odd for term in terms) % 2 else value


class Circle:
    """The formulas treat both axes alike to the last bit, which keeps symmetric data symmetric."""

    def __init__(self, along_x: Drift, along_y: Drift) -> None:
        self._drifts = along_x, along_y
        self._known: dict[tuple[Term, ...], Formula] = {}

    def at_centre(self, x: Term, y: Term) -> Formula:
        """A product of terms at the centre. On a grid line, this is the mean of both sides."""
        along_x, along_y = (
            drift.oriented((-1) ** term.is_odd * drift.mach**term.power, term)
            * (drift.lean if term == SIGN else 1)
            for drift, term in zip(self._drifts, (x, y), strict=True)
        )
        return along_x * along_y

    def mean(self, x: Term, y: Term, cos: Term, sin: Term) -> Formula:
        """The mean of a product of terms round the circle."""
        along_x, along_y = self._drifts
        return along_x.oriented(along_y.oriented(self._reflected(x, y, cos, sin), y, sin), x, cos)

    def _reflected(self, x: Term, y: Term, cos: Term, sin: Term) -> Formula:
        if (x, y, cos, sin) not in self._known:
            self._known[x, y, cos, sin] = self._expanded(x, y, cos, sin)
        return self._known[x, y, cos, sin]

    def _expanded(self, x: Term, y: Term, cos: Term, sin: Term) -> Formula:
        """Write out x = cos θ − Mx and y = sin θ − My."""
        mx, my = (drift.mach for drift in self._drifts)
        less_x, less_y = (Term(term.power - 1, term.signed) for term in (x, y))
        more_cos, more_sin = (Term(term.power + 1, term.signed) for term in (cos, sin))
        mean = self._reflected
        if x.power and y.power:
            both, neither = mean(less_x, less_y, more_cos, more_sin), mean(less_x, less_y, cos, sin)
            one = mx * mean(less_x, less_y, cos, more_sin) + my * mean(
                less_x, less_y, more_cos, sin
            )
            return both - one + mx * my * neither
        if x.power:
            return mean(less_x, y, more_cos, sin) - mx * mean(less_x, y, cos, sin)
        if y.power:
            return mean(x, less_y, cos, more_sin) - my * mean(x, less_y, cos, sin)
        return self._signed_mean(x.signed, y.signed, cos, sin)

    def _signed_mean(self, sgn_x: bool, sgn_y: bool, cos: Term, sin: Term) -> Formula:
        """A sign is twice the indicator of its arc, less one."""
        m, n = cos.power, sin.power
        quarter = _QUARTER.integral(max(m, n), min(m, n))
        half_x, half_y = self._drifts[0].arc.integral(m, n), self._drifts[1].arc.integral(n, m)
        whole = 0 if cos.is_odd or sin.is_odd else quarter
        right, above = 0 if sin.is_odd else half_x, 0 if cos.is_odd else half_y
        if sgn_x and sgn_y:
            overlap = maximum(half_x + half_y - quarter, 0)
            return (overlap - (right + above) + whole) * (2 / math.pi)
        return (right - whole if sgn_x else above - whole if sgn_y else whole) * (2 / math.pi)


@cache
def _angle_over_sine() -> list[float]:
    """θ / sin θ as a polynomial in 2 cos θ − 1. Its Chebyshev coefficients fall 5.8-fold each."""

    def ratio(z: Any) -> Any:
        return 1 / np.sinc(np.arccos((z + 1) / 2) / np.pi)

    chebyshev = np.polynomial.chebyshev
    return list(chebyshev.cheb2poly(chebyshev.chebinterpolate(ratio, 19)))


def _horner(coefficients: Sequence[float], z: Formula) -> Formula:
    total: Formula = 0
    for coefficient in reversed(coefficients):
        total = total * z + float(coefficient)
    return total
