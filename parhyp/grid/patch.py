"""Some cells of a 2D grid as polygons with a list of faces, be they cut by obstacles or whole."""

from functools import cached_property
from itertools import product
from typing import Any, NamedTuple, cast

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray
from scipy import sparse

from parhyp.grid import metrics
from parhyp.grid.cuts import Indices, found_in
from parhyp.grid.distributed import Grid
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Array, Mesh

AROUND = np.array([step for step in product((-1, 0, 1), repeat=2) if any(step)]).T
# The faces of a whole cell as `Cuts` has them, `[start or end, axis, face]`, for the kinds -1 to -4
_SQUARE = np.array([[[0, 1, 0, 1], [1, 0, 0, 1]], [[0, 1, 1, 0], [0, 1, 0, 1]]], float)
_NARROW = 0.25  # the least spread of the neighbours across their main direction, over that along it


class Faces(NamedTuple):
    """Each as one of its cells sees it. Vectors are `[face, coordinate]`."""

    cells: Indices  # in the patch
    kinds: Indices  # as in `Cuts`
    areas: Array
    normals: Array  # outward
    offsets: Array  # from the cell's centroid to the face's
    positions: Array

    def part(self, chosen: Indices | NDArray[np.bool_]) -> "Faces":
        return Faces(*(cast(Any, values)[chosen] for values in self))


def neighbours(mesh: Mesh, numbers: Indices, steps: Indices) -> Indices:
    """The numbers of the cells these steps `[axis, ...]` further on, or -1 beyond a side."""
    index = np.array(np.divmod(numbers, mesh.cells[0])[::-1]) + steps
    is_inside = np.ones(index.shape[1:], bool)
    for k, n, periodic in zip(index, mesh.cells, mesh.periodic, strict=True):
        is_inside &= periodic | ((k >= 0) & (k < n))
    return np.where(
        is_inside, index[1] % mesh.cells[1] * mesh.cells[0] + index[0] % mesh.cells[0], -1
    )


def grown(mesh: Mesh, numbers: Indices, layers: int) -> Indices:
    """These cells and those within so many of them, in order."""
    for _ in range(layers):
        numbers = np.union1d(numbers, neighbours(mesh, numbers[:, None], AROUND[:, None]))
        numbers = numbers[numbers >= 0]
    return numbers


class Patch:
    """The cells with these ordered `numbers`, but for solid ones. Every rank holds all of it."""

    def __init__(self, mesh: Mesh, numbers: Indices) -> None:
        self.mesh, cuts = mesh, mesh.cuts
        self.numbers = numbers = numbers[~cuts.is_solid(numbers)] if cuts else numbers
        self.size, self.index = len(numbers), np.array(np.divmod(numbers, mesh.cells[0])[::-1])
        self.fractions = cuts.fluid_share(numbers) if cuts else np.ones(self.size)
        self.volumes = metrics.volumes_at(mesh, cell_layout(2)[0], self.index)
        cells, kinds, ends = self._segments()
        self.middles = self._middles(cells, ends)  # in cell widths from a cell's lower corner
        self.centroids = mesh.positions(self.index + self.middles).T
        start, end = (mesh.positions(self.index[:, cells] + each) for each in ends)
        normals = metrics.normal_to(mesh, end - start, 0)
        lengths, positions = np.hypot(*normals), (start + end) / 2
        areas = lengths * (2 * np.pi * positions[1] if mesh.power else 1)
        if mesh.power:
            positions += (end - start) * ((end - start)[1] / np.maximum(12 * positions[1], 1e-300))
        self.faces = Faces(
            cells,
            kinds,
            areas,
            (normals / lengths).T,
            positions.T - self.centroids[cells],
            positions.T,
        )
        self.twins, self.is_on_side = self._pair(ends)

    def total(self, faces: Faces) -> sparse.csr_array:
        """Takes values on these faces to each cell's sum of them by area, over its volume."""
        entries = (
            faces.areas / self.volumes[faces.cells],
            (faces.cells, np.arange(len(faces.cells))),
        )
        return sparse.csr_array(entries, shape=(self.size, len(faces.cells)))

    @cached_property
    def per_radius(self) -> Array:
        """The mean of 1 / r over each ring, by which a uniform pressure balances its faces."""
        return self.total(self.faces) @ self.faces.normals[:, 1]

    @cached_property
    def links(self) -> sparse.csr_array:
        """The area through which each two cells are open to each other."""
        own = np.flatnonzero(self.twins >= 0)
        pairs = self.faces.cells[own], self.faces.cells[self.twins[own]]
        return sparse.csr_array((self.faces.areas[own], pairs), shape=(self.size,) * 2)

    @cached_property
    def around(self) -> Indices:
        """`[cell, 8]`: the neighbours that no wall parts from it. Itself stands for the others."""
        own = np.arange(self.size)[:, None]
        found = found_in(
            self.numbers, neighbours(self.mesh, self.numbers[:, None], AROUND[:, None])
        )
        near = (self.links + self.links @ self.links)[own.repeat(8), found.ravel()]
        return np.where((found >= 0) & (near.reshape(found.shape) > 0), found, own)

    def steps(self, start: Indices, end: Indices) -> tuple[Array, Array]:
        """`[..., axis]` from one centroid to another, the short way round: true, and in cells."""
        true = self.centroids[end] - self.centroids[start]
        places = (self.index + self.middles).T
        counted = places[end] - places[start]
        for axis in np.flatnonzero(self.mesh.periodic).tolist():
            turns = np.round(counted[..., axis] / self.mesh.cells[axis])
            counted[..., axis] -= turns * self.mesh.cells[axis]
            true -= np.multiply.outer(turns, metrics.period(self.mesh, axis))
        return true, counted

    @cached_property
    def gradient_weights(self) -> Array:
        """`[cell, coordinate, 8]`, on the differences to those `around`: least squares."""
        true, counted = self.steps(np.arange(self.size)[:, None], self.around)
        weights = 1 / np.maximum(np.linalg.norm(counted, axis=2), 0.5)
        # Neighbours that lie nearly in a line say nothing across it.
        modes, spread, _ = np.linalg.svd(weights[..., None] * counted, full_matrices=False)
        modes = modes * (spread > _NARROW * np.maximum(spread[:, :1], 0.5))[:, None]
        seen = modes @ (modes.swapaxes(1, 2) @ (weights[..., None] * true))
        return np.linalg.pinv(seen, 1e-11) * weights[:, None]

    def widths(self, faces: Faces) -> Array:
        """Of the whole cells, along the faces' normals."""
        mesh, index = self.mesh, self.index[:, faces.cells]
        units = np.eye(2)[..., None]
        if mesh.mapping:
            units = np.array([metrics.normals(mesh, cell_layout(2)[0], k, index) for k in range(2)])
            units /= np.linalg.norm(units, axis=1, keepdims=True)
        crossed = [
            (units[k].T * faces.normals).sum(axis=1) / metrics.heights(mesh, k, index)
            for k in range(2)
        ]
        return 1 / np.hypot(*crossed)

    def _segments(self) -> tuple[Indices, Indices, Array]:
        cuts, count = self.mesh.cuts, _SQUARE.shape[-1]
        whole = np.flatnonzero(cuts.index(self.numbers) < 0) if cuts else np.arange(self.size)
        parts = [
            (
                whole.repeat(count),
                np.tile(-1 - np.arange(count), len(whole)),
                np.tile(_SQUARE, len(whole)),
            )
        ]
        if cuts:
            cells = found_in(self.numbers, cuts.cells)[cuts.owners]
            parts.append(
                (cells[cells >= 0], cuts.kinds[cells >= 0], cuts.segments[..., cells >= 0])
            )
        cells, kinds, ends = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
        return cells, kinds, ends

    def _middles(self, cells: Indices, ends: Array) -> Array:
        middles, cuts = np.full((2, self.size), 0.5), self.mesh.cuts
        if cuts:
            which = cuts.index(self.numbers)
            middles[:, which >= 0] = cuts.centroids[:, which[which >= 0]]
        if not self.mesh.power:
            return middles
        # In a ring, the second moments move the centroid outward.
        a, b = ends - middles[:, cells]
        areas = a[0] * b[1] - a[1] * b[0]
        moments = areas * (a * (2 * a[1] + b[1]) + b * (a[1] + 2 * b[1])) / 24
        radii = self.mesh.inner_radius + self.index[1] + middles[1]
        shifts = np.array([np.bincount(cells, each, self.size) for each in moments])
        return middles + shifts / (np.maximum(self.fractions, 1e-9) * radii)

    def _pair(self, ends: Array) -> tuple[Indices, NDArray[np.bool_]]:
        """For each face the same one as its other cell sees it, or -1; and if it is on a side."""
        cells, kinds = self.faces.cells, self.faces.kinds
        axis, is_high = np.divmod(-1 - np.minimum(kinds, -1), 2)
        steps = (np.arange(2)[:, None] == axis) * (2 * is_high - 1)
        beyond = neighbours(self.mesh, self.numbers[cells], steps)
        others = np.where(kinds < 0, found_in(self.numbers, beyond), -1)
        along, twins = ends.sum(axis=0)[1 - axis, np.arange(len(cells))], np.full(len(cells), -1)

        def in_order(high: bool) -> Indices:
            own = np.flatnonzero((others >= 0) & (is_high == high))
            return own[np.lexsort((along[own], axis[own], (cells if high else others)[own]))]

        twins[in_order(True)], twins[in_order(False)] = in_order(False), in_order(True)
        return twins, (kinds < 0) & (beyond < 0)


class Gatherer:
    """Moves the values of a patch's cells between all ranks and this one's arrays."""

    def __init__(self, patch: Patch, grid: Grid) -> None:
        self._grid, self._size = grid, patch.size
        i, j = patch.index - np.array([[own.start] for own in grid.owned])
        self.own = np.flatnonzero((i >= 0) & (i < grid.shape[1]) & (j >= 0) & (j < grid.shape[0]))
        self._j, self._i = j[self.own], i[self.own]

    def gather(self, array: Array, out: Array) -> None:
        """Collective. The first channels of an array with or without ghosts, with the same bits."""
        j, i = ((n - own) // 2 for n, own in zip(array.shape, self._grid.shape, strict=False))
        out[...] = 0
        out[self.own] = array[self._j + j, self._i + i, : out.shape[1]]
        if self._grid.comm.size > 1:
            self._grid.comm.Allreduce(MPI.IN_PLACE, out.view(np.uint64), MPI.BOR)

    def scatter(self, values: Array, array: Array) -> None:
        array[self._j, self._i] = values[self.own]
