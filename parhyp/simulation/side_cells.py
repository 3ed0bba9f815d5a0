"""The cells along one edge, gathered for the checks that look at a side."""

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge
from parhyp.discretization.space import Space
from parhyp.grid.boundary_data import crossings
from parhyp.grid.mesh import Array


def side_cells(space: Space, edge: Edge, array: Array, depth: int) -> Array:
    """Collective. On every rank, the cells `[variable, layer, line]` from the edge inward."""
    grid, axis = space.grid, edge.axis
    mesh, cells = grid.mesh, grid.layout[0]
    own, index = grid.view(array, cells), [*grid.in_use(cells), range(1)]
    own = own.swapaxes(1, 2) if mesh.ndim == 2 and axis == 0 else own
    across, along = np.array(index[axis], int), index[1 - axis]
    layer = mesh.cells[axis] - 1 - across if edge.high else across
    near = layer < depth
    whole = np.zeros((len(own), min(depth, mesh.cells[axis]), (*mesh.cells, 1)[1 - axis]))
    own = own[:, near] if mesh.ndim == 2 else own[:, near, None]
    whole[:, layer[near], along.start : along.stop] = own
    grid.comm.Allreduce(MPI.IN_PLACE, whole)
    return whole[..., edge.covers(*crossings(grid, edge, cells, np.arange(whole.shape[2])))]
