"""The cells along one edge, gathered for the checks that look at a side."""

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge
from parhyp.discretization.space import Space
from parhyp.grid import metrics
from parhyp.grid.boundary_data import Indices, crossings
from parhyp.grid.mesh import Array


def side_cells(space: Space, edge: Edge, array: Array, depth: int) -> Array:
    """Collective. On every rank, the cells `[variable, layer, line]` from the edge inward.

    A state's vectors are turned, so that the edge lies across its axis.
    """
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
    last = last_cells(space, edge)
    whole = whole[..., last[1 - axis] if mesh.ndim == 2 else 0 * last[0]]
    if (turning := space.model.turning) and array is not space.medium:
        cos, sin = metrics.angles(metrics.normals(mesh, cells, axis, last), axis)
        whole = np.array(turning.turned("conserved", [*whole], cos, sin))
    return whole


def side_heights(space: Space, edge: Edge) -> Array:
    """Of the first of those layers, across the edge."""
    return metrics.heights(space.grid.mesh, edge.axis, last_cells(space, edge))


def last_cells(space: Space, edge: Edge) -> list[Indices]:
    """Their indices by axis."""
    grid, mesh = space.grid, space.grid.mesh
    lines = np.arange((*mesh.cells, 1)[1 - edge.axis])
    lines = lines[edge.covers(*crossings(grid, edge, grid.layout[0], lines))]
    last = np.full(len(lines), (mesh.cells[edge.axis] - 1) * edge.high)
    return [last, lines][:: 1 - 2 * edge.axis][: mesh.ndim]
