"""The shape of the cells, which turns fluxes through their faces into rates of change."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple, Self

from parhyp.boundaries import Edge
from parhyp.formulas import Expr, Formula, Vector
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
    """Equal rectangles with faces normal to the axes. Formulas learn their size here alone."""

    def __init__(self, ndim: int) -> None:
        self.cells_per_length = ScalarInput("cells per length", ndim)
        self.indices = [LineInput("faces from either end", 2, axis) for axis in range(ndim)]
        self._per_h = self.cells_per_length.read()

    def change(self, balances: Iterable[Balance], duration: Formula = 1) -> Formula:
        """Of the average, or by default its rate: gains times the faces' areas over the volume."""
        return sum(
            duration * self._per_h[axis] * ((entering - leaving.shift(axis, 1)) + within)
            for axis, entering, leaving, within in balances
        )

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
