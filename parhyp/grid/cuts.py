"""What obstacles leave of the cells of a 2D grid. Every rank holds all of it.

Places within a cell are in cell widths from its lower corner, and are those of the box if the grid
is mapped. Cells are numbered row by row, `j * nx + i`. Memory goes with the bodies' perimeter.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Cuts:
    """A cut cell holds fluid and has a wall, be that only along one of its own faces.

    The outline of a cut cell's fluid is made of `segments`, each with the fluid on its left. They
    are sorted by cell, and close up exactly. Two cells have the same segments on their shared face.
    """

    shape: tuple[int, int]  # (nx, ny)
    names: tuple[str, ...]  # of the bodies
    cells: Indices  # the cut cells, in order
    fractions: Array  # of each, the share that is fluid
    centroids: Array  # `[axis, cell]`, of that fluid
    segments: Array  # `[start or end, axis, segment]`
    owners: Indices  # of each segment, its cell's index in `cells`
    # What a segment lies on: -1 and -2 for the open part of the lower and the upper face across x,
    # -3 and -4 likewise across y, and from 0 up the wall of that body
    kinds: Indices
    solid_runs: Indices  # `[run, 2]`, in order: the cells from the first up to the second are solid

    @property
    def placed_segments(self) -> Array:
        """The `segments` in cell widths from the grid's lower corner."""
        return self.segments + np.divmod(self.cells[self.owners], self.shape[0])[::-1]

    def is_solid(self, numbers: Indices) -> NDArray[np.bool_]:
        return np.searchsorted(self.solid_runs.ravel(), numbers, side="right") % 2 == 1

    def index(self, numbers: Indices) -> Indices:
        """Of each cell in `cells`, or -1 if it is not cut."""
        return found_in(self.cells, numbers)

    def fluid_share(self, numbers: Indices) -> Array:
        return np.append(self.fractions, 1)[self.index(numbers)] * ~self.is_solid(numbers)


def found_in(ordered: Indices, numbers: Indices) -> Indices:
    """The index of each number, or -1."""
    found = np.searchsorted(ordered, numbers)
    return np.where(np.append(ordered, -2)[found] == numbers, found, -1)
