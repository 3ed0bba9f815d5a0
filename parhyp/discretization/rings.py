"""What formulas know of the cells along a radius."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from parhyp.grid import rings
from parhyp.grid.layout import CELL
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.polynomials import half_cell_places
from parhyp.kernels import LineInput


def _channel(index: int) -> Any:
    return property(lambda line: line.read()[index])


@dataclass(frozen=True)
class Rings(LineInput):
    """Lengths are in cell widths. A ghost beyond the axis has a negative radius."""

    radius = _channel(0)  # of the lower face
    per_size = _channel(1)  # one over the cell's mean of the radius to the power
    stretch, taper = _channel(2), _channel(3)  # as in `Geometry`
    centroid = _channel(4)  # from the cell's middle

    def values(self, mesh: Mesh, indices: Array) -> Array:
        """For the cells with these indices."""
        power, radius = mesh.power, mesh.inner_radius + indices
        low, high = abs(radius) ** power, abs(radius + 1) ** power
        size = rings.mean_size(radius + 0.5, power)
        centroid = rings.moments(CELL, radius, power, 2)[:, 1] - 0.5
        taper = 2 * (high - low) / (low + high)
        return np.array([radius, 1 / size, (low + high) / 2 / size, taper, centroid])


@dataclass(frozen=True)
class RingWeights(LineInput):
    """What stands for the `plain` weights of nodes and averages, from `first` half cells on."""

    first: int
    plain: tuple[float, ...]

    def values(self, mesh: Mesh, indices: Array) -> Array:
        places = half_cell_places(range(self.first, self.first + self.channels), from_node=True)
        radius, count = mesh.inner_radius + indices, self.channels
        wanted = sum(
            w * rings.moments(p, radius, 0, count) for w, p in zip(self.plain, places, strict=True)
        )
        return np.ascontiguousarray(
            rings.fitting_weights(places, np.asarray(wanted), radius, mesh.power).T
        )
