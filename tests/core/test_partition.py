import numpy as np
import pytest
from mpi4py import MPI

from parhyp.errors import GridSizeError
from parhyp.grid import partition
from parhyp.grid.distributed import Ghosted, Grid
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Mesh
from parhyp.petsc import PETSc

WORLD = MPI.COMM_WORLD
pytestmark = [
    pytest.mark.mpi,
    pytest.mark.skipif(np.iinfo(PETSc.IntType).bits > 32, reason="PETSc has 64-bit indices"),
]


def line(cells):
    return Mesh(((0, 1),), (cells,), (False,))


def test_the_size_check_counts_the_ghosts_of_every_rank():
    most = 2**31 - 1 - 6 * WORLD.size - 1  # three ghosts on each side, and the last face
    partition.check_size(line(most), WORLD, 1, 3, copies=0)
    with pytest.raises(GridSizeError, match="32-bit indices"):
        partition.check_size(line(most + 1), WORLD, 1, 3, copies=0)


def test_an_array_with_more_channels_than_the_state_is_checked_too():
    mesh = line(2**10)
    grid = Grid(mesh, cell_layout(1), 1, 3, partition.divide(mesh, WORLD.size, 3), WORLD)
    with pytest.raises(GridSizeError, match="32-bit indices"):
        Ghosted(grid, 2**21 - 1)  # it would fit without its ghosts
    grid.close()
