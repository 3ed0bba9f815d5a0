"""Arrays that every rank holds whole, but of which each computes only its own part."""

from collections.abc import Sequence

import numpy as np
from mpi4py import MPI

from parhyp.grid.distributed import Grid
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Array


def own_part(grid: Grid, cells: Sequence[int]) -> list[range]:
    """This rank's indices along (x[, y]), were the domain divided into so many cells."""
    parts = zip(grid.in_use(cell_layout(grid.mesh.ndim)[0]), grid.mesh.cells, cells, strict=True)
    return [range(own.start * new // old, own.stop * new // old) for own, old, new in parts]


def merge(grid: Grid, array: Array) -> Array:
    """Collective. Complete an array that is zero outside each rank's part."""
    grid.comm.Allreduce(MPI.IN_PLACE, array.view(np.uint64), op=MPI.BOR)
    return array
