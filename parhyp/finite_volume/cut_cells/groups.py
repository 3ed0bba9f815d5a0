"""A patch's faces, in groups that have one formula each."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from parhyp.boundaries import Edge
from parhyp.equations.turning import Basis, Turning, turning_of
from parhyp.finite_volume.cut_cells.rows import Rows
from parhyp.formulas import Vector
from parhyp.grid.boundary_data import crossings, data_field
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.patch import Faces, Patch, grown
from parhyp.grid.sampling import Sampler, call_user
from parhyp.problem import Model


@dataclass(frozen=True, eq=False)
class Group:
    """Faces across an axis, or with a `turning` across that of their own bases."""

    faces: Faces
    axis: int
    turning: Turning | None
    others: Faces | None = None  # the same faces, as the cells above them see them
    edge: Edge | None = None  # if instead they lie on a side or a wall

    @property
    def outward(self) -> int:
        return self.edge.outward if self.edge else 1

    def basis(self, rows: Rows) -> Basis:
        if not self.turning:
            return Basis()
        return Basis.facing(self.turning, rows.read(self.outward * self.faces.normals), self.axis)


def patch_beside(mesh: Mesh, edge: Edge) -> Patch | None:
    """The two layers of cells along a side or a body, if any of them holds fluid."""
    if edge.body and (cuts := mesh.cuts):
        numbers = np.unique(cuts.cells[cuts.owners[cuts.kinds == cuts.names.index(edge.body)]])
    else:
        lines = np.arange(mesh.cells[1 - edge.axis])
        last = np.full_like(lines, (mesh.cells[edge.axis] - 1) * edge.high)
        i, j = [last, lines][:: 1 - 2 * edge.axis]
        numbers = j * mesh.cells[0] + i
    numbers = grown(mesh, numbers, 1)
    return None if mesh.cuts and mesh.cuts.is_solid(numbers).all() else Patch(mesh, numbers)


def inner_groups(patch: Patch, model: Model) -> Iterator[Group]:
    """Where the patch ends in the open flow, a cell stands for its missing neighbour too."""
    faces, twins = patch.faces, patch.twins
    is_rim = (faces.kinds < 0) & (twins < 0) & ~patch.is_on_side
    for axis in range(2):
        is_upper, is_lower = faces.kinds == -2 - 2 * axis, faces.kinds == -1 - 2 * axis
        own = np.flatnonzero(is_upper & (twins >= 0) | (is_upper | is_lower) & is_rim)
        below, above = faces.part(own), faces.part(np.where(is_rim[own], own, twins[own]))
        # Such a face changes only its own cell.
        is_first = is_lower[own]
        below = below._replace(
            areas=below.areas * ~is_first, normals=below.normals * (1 - 2 * is_first[:, None])
        )
        above = above._replace(areas=faces.areas[own] * (is_first | ~is_rim[own]))
        if len(own):
            yield Group(below, axis, model.turning, above)


def outer_groups(patch: Patch, model: Model, sampler: Sampler) -> Iterator[Group]:
    faces, grid = patch.faces, sampler.grid
    for edge in model.edges:
        own = np.flatnonzero(patch.is_on_side & (faces.kinds == -1 - 2 * edge.axis - edge.high))
        lines = patch.index[1 - edge.axis, faces.cells[own]]
        own = own[edge.covers(*crossings(grid, edge, grid.layout[0], lines))]
        if len(own):
            yield Group(faces.part(own), edge.axis, model.turning, edge=edge)
    for body, edge in enumerate(model.walls):
        if len(own := np.flatnonzero(faces.kinds == body)):
            yield Group(faces.part(own), edge.axis, turning_of(model.law), edge=edge)


class GroupData:
    """The data of an edge at a group's faces. A state is given by its primitives."""

    def __init__(self, edge: Edge, faces: Faces, sampler: Sampler) -> None:
        self._edge, self._faces, self._sampler = edge, faces, sampler
        self._values, self._time = np.zeros((len(faces.cells), sampler.law.size)), np.nan

    def read(self, rows: Rows, basis: Basis) -> Vector:
        """Along the basis."""
        return self._edge.turned_data(rows.read(self._values), basis, primitive=True)

    def refresh(self, time: float, inside: Array) -> None:
        """Given the primitives of all the patch's cells."""
        edge, sampler, position = self._edge, self._sampler, [*self._faces.positions.T]
        if edge.condition.reads_inside:
            assert callable(edge.data)
            named = dict(
                zip(sampler.law.primitive_names, inside[self._faces.cells].T, strict=False)
            )
            given = call_user(edge.data, named, *position, time)
            field = sampler.field(f"the data on the {edge.side}", lambda *_: given, time)
            self._values[...] = field(*position).T
        elif edge.data is not None and self._time != (now := time * edge.varies):
            self._values[...], self._time = data_field(sampler, edge, time)(*position).T, now
