"""The geometry of a mapped grid, which formulas read from fields."""

import copy
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from parhyp.boundaries import Edge
from parhyp.discretization.geometry import Geometry
from parhyp.equations.turning import Basis, Turning
from parhyp.formulas import Formula, Vector, weighted_sum
from parhyp.grid.layout import CELL, NODE, Place, Site
from parhyp.kernels import GridInput


@dataclass(frozen=True)
class Metric(GridInput):
    """What the method of `MetricValues` with this name gives for these arguments."""

    arguments: tuple[Any, ...]


class MappedGeometry(Geometry):
    """Of the unknowns at one site, by default the cells. Without a `turning`, axes only stretch.

    A site's area across an axis is the length of its mean normal, and its width is its volume over
    that. Derivatives are thus along the normal, of what does not vary along the face.
    """

    def __init__(self, ndim: int, turning: Turning | None) -> None:
        super().__init__(ndim)
        self.turning, self._axes = turning, range(ndim)
        self._move_to((CELL,) * ndim)

    def at(self, site: Site) -> Self:
        return copy.copy(self)._move_to(site.places)

    def face(self, axis: int) -> Self:
        places = (NODE if k == axis else own for k, own in enumerate(self._places))
        return copy.copy(self)._move_to(tuple(places))

    def with_width(self, axis: int, per_width: Formula) -> Self:
        other = copy.copy(self)
        other._per_h = Vector(per_width if k == axis else self._per_h[k] for k in self._axes)
        return other

    def basis(self, axis: int) -> Basis:
        if not self.turning:
            return Basis()
        return Basis(self.turning, *self._read("angle", 2, axis))

    def relative_areas(self, axis: int) -> tuple[Formula, Formula]:
        low, high = self._read("areas", 2, axis) if self.turning else (1, 1)
        return low, high

    def over_faces(self, axis: int, term: Callable[[int, int], Vector]) -> Vector:
        lower, (low, high) = self.face(axis).basis(axis).unit(axis), self.relative_areas(axis)
        normals = low * lower, high * lower.shift(axis, 1)
        return sum(
            weighted_sum(normal, (term(end, k) for k in self._axes))
            for end, normal in enumerate(normals)
        )

    def step(self, axis: int) -> Vector:
        return self._read("step", len(self._axes), axis)

    def gradient(self, slopes: Sequence[Vector], axis: int) -> list[Vector]:
        if not self.turning:
            return list(slopes)
        places = (CELL if k == axis else own for k, own in enumerate(self._places))
        cells = copy.copy(self)._move_to(tuple(places))
        units = [cells.basis(k).unit(k) for k in self._axes]
        if self._places[axis].on_face:
            units = [(unit + unit.shift(axis, -1)) / 2 for unit in units]
            units[axis] = self.basis(axis).unit(axis)
        return [weighted_sum((unit[k] for unit in units), slopes) for k in self._axes]

    def position(self, offsets: Iterable[float]) -> Vector:
        return Metric("position", len(self._axes), tuple(offsets)).read()

    def distance(self, edge: Edge, offset: float) -> Formula:
        [middle] = self._read("distance", 1, edge.axis, edge.high)
        return middle - edge.outward * self.difference(
            offset - self._places[edge.axis].centre, edge.axis
        )

    # What lines of nodes and averages need. These fields continue smoothly into the ghosts.

    @property
    def size(self) -> Formula:
        """The mean Jacobian."""
        return self._read("size", 1)[0]

    def normal(self, axis: int) -> Vector:
        """The mean normal, times the area."""
        if not self.turning:
            return Vector(
                self._read("normal", len(self._axes), axis)[k] * (k == axis) for k in self._axes
            )
        return self._read("normal", len(self._axes), axis)

    def per_area(self, axis: int) -> Formula:
        return self._read("per_area", 1, axis)[0]

    def weighted(self, values: Vector) -> Vector:
        return Vector([*(self.size * values), self.size])

    def unweighted(self, data: Vector, change: Vector | None = None) -> Vector:
        per_size = 1 / data[-1]
        values = data[:-1] * per_size
        return values if change is None else (change[:-1] - change[-1] * values) * per_size

    def size_ratio(self, data: Vector, mean: Vector) -> Formula:
        return data[-1] / mean[-1]

    def _move_to(self, places: tuple[Place, ...]) -> Self:
        self._places = places
        self._per_h = Vector(self._read("per_width", 1, axis)[0] for axis in self._axes)
        return self

    def _read(self, name: str, channels: int, *arguments: Any) -> Vector:
        return Metric(name, channels, (Site("", self._places), *arguments)).read()
