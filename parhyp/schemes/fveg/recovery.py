"""The data round a point, as a sum of products such as x |y| with vectors for coefficients.

Along one axis, piecewise constants near a grid line are a + b sgn x, and continuous piecewise
linears are a + b x + c |x|. In 2D the terms multiply. Lengths are in cell widths.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any, NamedTuple

from parhyp.finite_volume.limiters import minmod
from parhyp.formulas import Formula, Vector
from parhyp.schemes.fveg.circle import ONE, SIGN, Term

Weights = Sequence[float]  # of consecutive cells or vertices, centred on the point
Expansion = dict[tuple[Term, Term], Vector]

_Z, _ABS = Term(1), Term(1, signed=True)
_MEAN = (1 / 2, 1 / 2)
_KINKED = {ONE: (1,), _Z: (-1 / 2, 0, 1 / 2), _ABS: (1 / 2, -1, 1 / 2)}


class Place(NamedTuple):
    """Where a point lies along one axis, and the coefficients of the terms there."""

    half_cells: int  # above the cell's lower face
    constant: Mapping[Term, Weights]  # from the cells
    continuous: Mapping[Term, Weights]  # from the vertices


LINE = Place(0, {ONE: _MEAN, SIGN: (-1 / 2, 1 / 2)}, _KINKED)
MIDDLE = Place(1, {ONE: (1,)}, {ONE: _MEAN, _Z: (-1, 1)})
# The mean over all points of an edge. The evolution is linear, so the data can be averaged first.
WHOLE_EDGE = Place(
    1,
    _KINKED,
    {
        ONE: _MEAN,
        _Z: (-1, 1),
        Term(2): (1 / 4, -1 / 4, -1 / 4, 1 / 4),
        Term(2, signed=True): (-1 / 4, 3 / 4, -3 / 4, 1 / 4),
    },
)
ABSENT = Place(0, {ONE: (1,)}, {ONE: (1,)})  # y in a 1D problem


class Spot(NamedTuple):
    """A vertex, the middle of an edge, or a whole edge. A cell owns those at its lower sides."""

    x: Place
    y: Place

    def constant(self, cells: Vector) -> Expansion:
        return self._expansion(cells, self.x.constant, self.y.constant)

    def continuous(self, vertices: Vector) -> Expansion:
        """The bilinear recovery (3.1)."""
        return self._expansion(vertices, self.x.continuous, self.y.continuous)

    def mean(self, cells: Vector) -> Vector:
        """Over the cells that touch it."""
        return self._combined(cells, self.x.constant[ONE], self.y.constant[ONE])

    def mean_of_vertices(self, vertices: Vector) -> Vector:
        return self._combined(vertices, self.x.continuous[ONE], self.y.continuous[ONE])

    def touching(self, cells: Vector) -> Iterator[Vector]:
        for i, j in product(*(_offsets(place.constant[ONE]) for place in self)):
            yield self._neighbour(cells, i, j)

    def _expansion(
        self, values: Vector, along_x: Mapping[Term, Weights], along_y: Mapping[Term, Weights]
    ) -> Expansion:
        return {
            (x, y): self._combined(values, along_x[x], along_y[y])
            for x, y in product(along_x, along_y)
        }

    def _combined(self, values: Vector, along_x: Weights, along_y: Weights) -> Vector:
        """Opposite neighbours are added first, so that a mirror image has the same round-off."""
        diagonals: dict[tuple[int, int], list[Formula]] = defaultdict(lambda: [0, 0])
        sizes = {}
        for (i, a), (j, b) in product(_offsets(along_x).items(), _offsets(along_y).items()):
            if a * b:
                key, value = (abs(i), abs(j)), self._neighbour(values, i, j)
                diagonals[key][i * j > 0] += math.copysign(1, a * b) * value
                sizes[key] = abs(a * b)
        return symmetric_sum({key: size * sum(diagonals[key]) for key, size in sizes.items()})

    def _neighbour(self, values: Vector, i: int, j: int) -> Vector:
        return values.shift(0, (self.x.half_cells + i) // 2).shift(1, (self.y.half_cells + j) // 2)


def symmetric_sum(terms: Mapping[tuple[Any, Any], Formula]) -> Formula:
    """A sum whose round-off stays the same when every key (a, b) becomes (b, a)."""
    pairs = sorted({tuple(sorted(key)) for key in terms})
    return sum(terms.get((a, b), 0) + (terms.get((b, a), 0) if a != b else 0) for a, b in pairs)


def smoothness(cells: Vector, axes: range) -> Vector:
    """The limiter Ψ of a cell: the share of its one-sided differences that minmod keeps."""
    steps = [(cells - cells.shift(axis, -1), cells.shift(axis, 1) - cells) for axis in axes]
    kept = sum(abs(minmod(below, above)) for below, above in steps)
    total = sum(abs(below) + abs(above) for below, above in steps)
    negligible = 1e-8 * abs(cells) + 1e-100
    return (2 * kept + negligible) / (total + negligible)


def _offsets(weights: Weights) -> dict[int, float]:
    """The weights by their distance from the point, in half cells."""
    return dict(zip(range(1 - len(weights), len(weights), 2), weights, strict=True))
