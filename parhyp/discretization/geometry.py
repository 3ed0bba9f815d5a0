"""The shape of the cells, which turns fluxes through their faces into rates of change."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from parhyp.boundaries import Edge
from parhyp.discretization.rings import Rings
from parhyp.equations.turning import Basis, Turning
from parhyp.formulas import Expr, Formula, Vector, where
from parhyp.grid.layout import Site
from parhyp.kernels import LineInput, ScalarInput


class Balance(NamedTuple):
    """What a cell gains along one axis, per unit area of its faces.

    Both fluxes are those of its lower face. They differ if a non-conservative term acts there.
    """

    axis: int
    entering: Vector  # this cell
    leaving: Vector  # the cell below
    within: Formula = 0  # the non-conservative term, integrated across the cell

    @classmethod
    def of(cls, flux: Vector, axis: int) -> Self:
        return cls(axis, flux, flux)


@dataclass(frozen=True)
class Coordinate(LineInput):
    """Along its axis, that of the point `offset` cells above each cell's lower face."""

    offset: float


class Geometry:
    """Equal rectangles with faces normal to the axes. Formulas learn their size here alone.

    With a `power`, they are the sections of rings or shells, and the last axis is `radial`.
    """

    turning: Turning | None = None  # if faces are oblique

    def __init__(self, ndim: int, power: int = 0) -> None:
        self.power, self.radial = power, ndim - 1 if power else None
        self.rings = Rings("rings", 5, ndim - 1)
        self.cells_per_length = ScalarInput("cells per length", ndim)
        self.indices = [LineInput("faces from either end", 2, axis) for axis in range(ndim)]
        self._per_h = self.cells_per_length.read()

    def at(self, site: Site) -> Self:
        """That of a site's unknowns, where cells differ."""
        return self

    def face(self, axis: int) -> Self:
        """That of the lower face."""
        return self

    def basis(self, axis: int) -> Basis:
        """The one in which faces lie across this axis."""
        return Basis()

    def over_faces(self, axis: int, term: Callable[[int, int], Vector]) -> Vector:
        """If faces are oblique: the sum of `term(high, k)` along each face's normal, by area."""
        raise NotImplementedError

    def bend(self, axis: int, flux: Callable[[int], Vector]) -> Formula:
        """What a cell loses of a uniform flux as its faces differ. Over all axes it is zero."""
        return (
            self.over_faces(axis, lambda high, k: (2 * high - 1) * flux(k)) if self.turning else 0
        )

    def step(self, axis: int) -> Vector:
        """If faces are oblique: the vector from the lower one to the upper."""
        raise NotImplementedError

    def gradient(self, slopes: Sequence[Vector], axis: int) -> list[Vector]:
        """Along x and y, from the `derivative` along each axis. A face lies across this one."""
        return list(slopes)

    def weighted(self, values: Vector) -> Vector:
        """Data whose plain averages give these values' true ones."""
        return values

    def unweighted(self, data: Vector, change: Vector | None = None) -> Vector:
        """The values in such data, or their change with this one of the data."""
        return data if change is None else change

    def size_ratio(self, data: Vector, mean: Vector) -> Formula:
        """A point's share of an average over that in equal cells, from such data of both."""
        return 1

    def change(self, balances: Iterable[Balance], duration: Formula = 1) -> Formula:
        """Of the average, or by default its rate: gains times the faces' areas over the volume."""
        return sum(
            duration * self._per_h[each.axis] * self.stretch(each.axis) * self.gain(each)
            for each in balances
        )

    def gain(self, balance: Balance) -> Vector:
        """Per unit of the mean area of the cell's two faces."""
        axis, entering, leaving, within = balance
        low, high = self.relative_areas(axis)
        return (low * entering - high * leaving.shift(axis, 1)) + within

    def stretch(self, axis: int) -> Formula:
        """That mean area times the cell's width, over its volume."""
        return self.rings.stretch if axis == self.radial else 1

    def taper(self, axis: int) -> Formula:
        """By how much the upper face is larger than the lower one, over their mean."""
        return self.rings.taper if axis == self.radial else 0

    def areas(self, axis: int) -> tuple[Formula, Formula]:
        """Of the lower and the upper face, times the cell's width over its volume."""
        low, high = self.relative_areas(axis)
        return self.stretch(axis) * low, self.stretch(axis) * high

    def relative_areas(self, axis: int) -> tuple[Formula, Formula]:
        """Of those two faces, over their mean."""
        low, high = (1 + side * self.taper(axis) / 2 for side in (-1, 1))
        return low, high

    def is_on_axis(self, axis: int) -> Formula:
        """Whether the lower face across this axis has the radius 0."""
        return axis == self.radial and self.rings.radius == 0

    def spread(self, rate: Vector, flux: Vector, axis: int) -> Vector:
        """A node's rate from a flux's derivative, with what the flux loses as it spreads out."""
        if axis != self.radial:
            return rate
        loss = self.derivative(self.power / self.rings.radius * flux, axis)
        return where(self.is_on_axis(axis), (1 + self.power) * rate, rate - loss)  # l'Hôpital

    def density(self, site: Site, offset: float | None) -> Formula:
        """A point's share of an average, over that in a plane, at this radial offset."""
        if not (self.power and site.places[-1].averaged) or offset is None:
            return 1
        return abs(self.rings.radius + (0.5 + offset)) ** self.power * self.rings.per_size

    def derivative(self, difference: Formula, axis: int) -> Formula:
        """Along the axis, of what changes by this much across a cell."""
        return difference * self._per_h[axis]

    def difference(self, derivative: Formula, axis: int) -> Formula:
        """The inverse of `derivative`."""
        return derivative / self._per_h[axis]

    def in_cells(self, length: Formula, axis: int) -> Formula:
        """How many cells a length spans along the axis, or a speed crosses in unit time."""
        return length * self._per_h[axis]

    def position(self, offsets: Iterable[float]) -> Vector:
        """Of the point that lies this many cells above the cell's lower corner, in the domain."""
        return Vector(Coordinate("coordinate", 1, *along).read()[0] for along in enumerate(offsets))

    def faces_from(self, axis: int, *, high: bool) -> Expr:
        """How many cells lie between this cell's lower face and one end of the axis."""
        return self.indices[axis].read()[high]

    def distance(self, edge: Edge, offset: float) -> Formula:
        """From the edge to the point that lies `offset` cells above this cell's lower face."""
        cells = self.faces_from(edge.axis, high=edge.high) - edge.outward * offset
        return cells / self._per_h[edge.axis]
