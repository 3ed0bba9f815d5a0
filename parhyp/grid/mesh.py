"""A box of equal cells, whole and undivided, and what it is mapped to."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.cuts import Cuts, Indices
from parhyp.grid.layout import Site
from parhyp.grid.mapping import Mapped
from parhyp.grid.rings import mean_size
from parhyp.symmetries import SYMMETRIES

Array = NDArray[np.float64]
AXIS_NAMES = "xy"


@dataclass(frozen=True)
class Mesh:
    """Every tuple is ordered (x, y). With a `mapping`, lengths and coordinates are the box's."""

    domain: tuple[tuple[float, float], ...]
    cells: tuple[int, ...]
    periodic: tuple[bool, ...]
    symmetry: str | None = None  # with one, the last coordinate is a radius
    mapping: Mapped | None = field(default=None, compare=False)
    cuts: Cuts | None = field(default=None, compare=False)  # by obstacles

    @property
    def ndim(self) -> int:
        return len(self.cells)

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(
            (high - low) / n for (low, high), n in zip(self.domain, self.cells, strict=True)
        )

    @property
    def power(self) -> int:
        """Of the radius, that volumes go with."""
        return SYMMETRIES[self.symmetry]

    @property
    def inner_radius(self) -> float:
        """In cell widths."""
        return self.domain[-1][0] / self.spacing[-1]

    def volumes(self, site: Site) -> Array:
        """What each of the site's unknowns stands for, as an array that broadcasts to `[j, i]`."""
        plain, h = math.prod(self.spacing), self.spacing[-1]
        if not self.power:
            return np.full((1,) * self.ndim, plain)
        radii = self.centres(site, self.ndim - 1) / h
        sizes = mean_size(radii, self.power) if site.places[-1].averaged else radii**self.power
        return (2 * math.pi * self.power * h**self.power * plain * sizes).reshape(
            -1, *[1] * (self.ndim - 1)
        )

    def relative_volumes(self, site: Site) -> Array:
        """The `volumes` over their mean, which weight a norm."""
        volumes = self.volumes(site)
        return volumes / volumes.mean()

    def count(self, site: Site, axis: int) -> int:
        """How many unknowns of this site lie along the axis. A periodic face is counted once."""
        return self.cells[axis] + (site.places[axis].on_face and not self.periodic[axis])

    def folded(self, site: Site, axis: int, index: Indices) -> Indices:
        """The indices of ghosts' periodic or mirror images within the domain."""
        n, last = self.cells[axis], self.count(site, axis) - 1
        if self.periodic[axis]:
            return index % n
        gap = n - last  # between the last unknown and its image
        return np.minimum(np.maximum(index, -gap - index), 2 * last + gap - index).clip(0, last)

    def shape(self, site: Site) -> tuple[int, ...]:
        """The shape of the site's whole array, `[j, i]`."""
        return tuple(self.count(site, axis) for axis in reversed(range(self.ndim)))

    def coordinate(
        self, axis: int, index: NDArray[np.floating] | Indices, offset: float | Array = 0.0
    ) -> Array:
        """The position `index + offset` cell widths above the lower boundary.

        Measured from the middle, so that mirror points of a symmetric domain are exact negatives.
        """
        (low, high), n = self.domain[axis], self.cells[axis]
        from_middle = (index - n / 2) + offset
        position = (low + high) / 2 + from_middle * (high - low) / n
        return np.where(from_middle == -n / 2, low, np.where(from_middle == n / 2, high, position))

    def image(self, *coordinates: Array) -> list[Array]:
        """The true positions of points with these coordinates."""
        return [*(self.mapping(*coordinates) if self.mapping else coordinates)]

    def positions(self, places: Iterable[Any]) -> Array:
        """`[coordinate, ...]`: the true ones of places `[axis, ...]` in cell widths."""
        return np.array(self.image(*(self.coordinate(k, x) for k, x in enumerate(places))))

    def points(self, site: Site, indices: Sequence[Sequence[int]]) -> list[Array]:
        """The true positions `[(j,) i]` of the site's unknowns with these indices by axis."""
        lines = (self.centres(site, axis)[[*own]] for axis, own in enumerate(indices))
        return self.image(*np.meshgrid(*lines))

    @property
    def middle(self) -> Array:
        """The true position of the middle of the box."""
        return np.ravel(self.image(*np.mean(self.domain, axis=1, keepdims=True)))

    @property
    def bounds(self) -> tuple[tuple[float, float], ...]:
        """Of the true positions."""
        return self.mapping.bounds if self.mapping else self.domain

    def centres(self, site: Site, axis: int) -> Array:
        """The coordinates of all the site's unknowns along the axis."""
        return self.coordinate(axis, np.arange(self.count(site, axis)) + site.places[axis].centre)
