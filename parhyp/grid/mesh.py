"""The geometry of a uniform Cartesian grid, whole and undivided."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.layout import Site

Array = NDArray[np.float64]
AXIS_NAMES = "xy"


@dataclass(frozen=True)
class Mesh:
    """Every tuple is ordered (x, y)."""

    domain: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]
    periodic: tuple[bool, ...]

    @property
    def ndim(self) -> int:
        return len(self.cells)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(
            (high - low) / n for (low, high), n in zip(self.domain, self.cells, strict=True)
        )

    def count(self, site: Site, axis: int) -> int:
        """How many unknowns of this site lie along the axis. A periodic face is counted once."""
        return self.cells[axis] + (site.places[axis].on_face and not self.periodic[axis])

    def shape(self, site: Site) -> tuple[int, ...]:
        """The shape of the site's whole array, `[j, i]`."""
        return tuple(self.count(site, axis) for axis in reversed(range(self.ndim)))

    def coordinate(
        self, axis: int, index: NDArray[np.floating], offset: float | Array = 0.0
    ) -> Array:
        """The position `index + offset` cell widths above the lower boundary.

        Measured from the middle, so that mirror points of a symmetric domain are exact negatives.
        """
        (low, high), n = self.domain[axis], self.cells[axis]
        from_middle = (index - n / 2) + offset
        position = (low + high) / 2 + from_middle * (high - low) / n
        return np.where(from_middle == -n / 2, low, np.where(from_middle == n / 2, high, position))

    def centres(self, site: Site, axis: int) -> Array:
        """The coordinates of all the site's unknowns along the axis."""
        return self.coordinate(axis, np.arange(self.count(site, axis)) + site.places[axis].centre)
