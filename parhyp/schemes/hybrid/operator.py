"""The upwind derivative at a node, from nearby nodes and cell averages (Zeng 2018, section 2.2)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.polynomials import half_cell_places, slope_weights


@dataclass(frozen=True)
class Operator:
    """D⁻, the derivative for a positive speed. Its scheme has the given order, itself one less."""

    order: int
    bias: int

    @cached_property
    def weights(self) -> dict[int, float]:
        """h D⁻ by offset in half cells: even offsets are nodes, odd ones averages."""
        last = (self.order - 2) // 2 - self.bias
        offsets = range(last - self.order + 1, last + 1)
        weights = slope_weights(half_cell_places(offsets, from_node=True), 0.0)
        return dict(zip(offsets, weights, strict=True))

    def eigenvalues(self, angles: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Both growth rates of each Fourier mode of u_t + u_x = 0, times h: (B.2)."""
        nodes, averages = (
            sum(
                w * np.exp(1j * angles * (k // 2))
                for k, w in self.weights.items()
                if k % 2 == parity
            )
            for parity in range(2)
        )
        root = np.sqrt(nodes**2 + 4 * averages * (np.exp(1j * angles) - 1))
        return np.array([(-nodes + root) / 2, (-nodes - root) / 2])

    @cached_property
    def spectrum(self) -> NDArray[np.complex128]:
        return self.eigenvalues(np.linspace(0, np.pi, 721))

    @property
    def is_stable(self) -> bool:
        """No mode grows, and the spurious one decays: b0 > 0 in Theorem 2.8."""
        b0 = sum(weight for offset, weight in self.weights.items() if offset % 2 == 0)
        return bool(b0 > 1e-9 and self.spectrum.real.max() < 1e-10)
