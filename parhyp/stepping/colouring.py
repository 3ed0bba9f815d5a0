"""A sparse matrix from a few of its products, by colouring (Curtis, Powell and Reid 1974).

Cells of one colour lie so far apart that no row sees two of them, so one product gives all their
columns. PETSc's own colouring needs a periodic axis to be a multiple of the stencil's width.
"""

import math
from collections.abc import Callable, Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.distributed import Grid
from parhyp.grid.mesh import Array
from parhyp.petsc import PETSc

Indices = NDArray[np.intp]


class Colouring:
    """For an operator that couples elements up to `radius` apart along each axis."""

    def __init__(self, grid: Grid, radius: int) -> None:
        self._grid = grid
        self._shares = [np.array(share) for share in grid.dmda.getOwnershipRanges()]
        self._shares += [np.array([1])] * (2 - grid.mesh.ndim)
        periodic = (*grid.mesh.periodic, False)
        self._partners = [
            _partners(grid.owned[k], int(self._shares[k].sum()), radius, periodic[k])
            for k in range(2)
        ]
        self.products = math.prod(map(len, self._partners)) * grid.channels

    def assemble(self, matrix: PETSc.Mat, apply: Callable[[Array, Array], None]) -> None:
        """Collective. Fill the matrix with the nonzero entries of `apply(direction, out)`."""
        grid = self._grid
        direction, out = grid.zeros(), grid.zeros()
        own_i, own_j = (np.array(indices) for indices in grid.owned)
        found = []
        for i, j in product(*self._partners):
            coloured = (j == own_j)[:, None] & (i == own_i)
            seen = ((j >= 0)[:, None] & (i >= 0))[..., None]
            first_columns = grid.channels * self._numbers(i, j).ravel()
            for channel in range(grid.channels):
                direction[..., channel] = coloured
                apply(direction, out)
                direction[..., channel] = 0
                rows = np.flatnonzero(seen & (out != 0)).astype(PETSc.IntType)
                columns = first_columns[rows // grid.channels] + channel
                found.append((rows, columns.astype(PETSc.IntType), out.take(rows)))
        matrix.setPreallocationCSR(_by_rows(found, out.size))
        matrix.assemble()

    def _numbers(self, i: Indices, j: Indices) -> Indices:
        """The DMDA's numbers of the elements `[j, i]`. It counts rank by rank."""
        widths, heights = self._shares
        (column, left), (row, bottom) = _owners(widths, i), _owners(heights, j[:, None])
        before = bottom * widths.sum() + heights[row] * left
        return before + (j[:, None] - bottom) * widths[column] + (i - left)


def _partners(owned: range, count: int, radius: int, periodic: bool) -> Indices:
    """`[colour, owned element]`: the element of that colour within the radius, or -1."""
    # Equal runs of at least the stencil's width fit any count; colours count within a run.
    runs = max(count // (2 * radius + 1), 1)
    own = np.array(owned)
    partners = np.full((-(-count // runs), len(own)), -1)
    for offset in range(-radius, radius + 1):
        near = (own + offset) % count
        valid = periodic | (near == own + offset)
        run_start = -(-(near * runs // count) * count // runs)
        partners[(near - run_start)[valid], valid] = near[valid]
    return partners


def _owners(shares: Indices, index: Indices) -> tuple[Indices, Indices]:
    """The rank along an axis that owns each element, and that rank's first element."""
    ends = shares.cumsum()
    owner = np.searchsorted(ends, index, side="right")
    return owner, (ends - shares)[owner]


def _by_rows(found: Sequence[tuple[Indices, Indices, Array]], size: int) -> tuple[Array, ...]:
    """Compressed rows from (rows, columns, values) in which no part holds a row twice."""
    starts = np.zeros(size + 1, dtype=PETSc.IntType)
    for rows, _, _ in found:
        starts[rows + 1] += 1
    np.cumsum(starts, out=starts)
    free = starts.copy()
    all_columns, all_values = np.empty(starts[-1], dtype=PETSc.IntType), np.empty(starts[-1])
    for rows, columns, values in found:
        all_columns[free[rows]], all_values[free[rows]] = columns, values
        free[rows] += 1
    return starts, all_columns, all_values
