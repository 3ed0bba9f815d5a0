"""The weights of a stencil as functions of the Courant number c (Shi and Toro 1993).

They use plain arithmetic alone, so c may be a fraction, an array or a symbol.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from parhyp.formulas import Formula


def flux_weights(offsets: Sequence[int], c: Formula) -> dict[int, Formula]:
    """w_k in F = a Σ w_k U_{j+k}, the flux from cell j to j + 1: (15) and (16).

    The offsets must include 0, and may have gaps.
    """
    # (3) is Lagrange's interpolation at -c. Leaving out the factor c of its weights, instead of
    # dividing by it, keeps the flux exact for slow waves and short steps.
    per_c = {
        k: math.prod(c + m for m in offsets if m not in (k, 0))
        / math.prod(m - k for m in offsets if m != k)
        for k in offsets
        if k != 0
    }
    return {
        k: sum(b for m, b in per_c.items() if m < k)
        if k <= 0
        else -sum(b for m, b in per_c.items() if m >= k)
        for k in range(min(offsets) + 1, max(offsets) + 1)
    }


@dataclass(frozen=True)
class Window:
    """A cell with so many neighbours on either side. Offsets count along the wave's travel."""

    upwind: int
    downwind: int

    @property
    def order(self) -> int:
        return self.upwind + self.downwind

    @property
    def stable_range(self) -> tuple[int, int]:
        """Of |c|: the characteristic's foot must lie within a cell of the middle of the window."""
        lean = self.upwind - self.downwind
        return max((lean - 1) // 2, 0), lean // 2 + 1

    @property
    def recentred(self) -> "Window":
        """The window of the same order that is stable for slower waves."""
        return Window(self.upwind - 1, self.downwind + 1)

    def jump_weights(self, c: Formula) -> dict[int, Formula]:
        """d_k in F = a U_j + a Σ d_k (U_{j+k+1} - U_{j+k}), the form of (41) and (45)."""
        weights = flux_weights(range(-self.upwind, self.downwind + 1), c)
        return {
            k: -sum(w for m, w in weights.items() if m <= k)
            if k < 0
            else sum(w for m, w in weights.items() if m > k)
            for k in range(1 - self.upwind, self.downwind)
        }

    def interpolated_jump(self, jump: Callable[[int], Formula], c: Formula) -> Formula:
        """2 Σ d_k jump(k) / (1 - c) in Newton's form, which is cheaper if c varies.

        It holds for the centred window and the one that leans upwind: Daru and Tenaud (2004).
        """
        offsets = range(1 - self.upwind, self.downwind)
        row, differences = {k: jump(k) for k in offsets}, []
        for n in range(len(offsets)):
            differences.append(row[n // 2])
            row = {k: row[k] - row[k - 1] for k in offsets[n + 1 :]}
        total: Formula = 0
        for n, difference in reversed(list(enumerate(differences, start=1))):
            node = -(n + 1) // 2 if n % 2 else n // 2 + 1
            total = difference + (node - c) / (n + 2) * total
        return total
