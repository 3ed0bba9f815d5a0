"""A mesh divided among ranks by a DMDA, and arrays on it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.grid.layout import Layout, Site, shown
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.partition import check_indices
from parhyp.kernels import PLANE_MARGIN, aligned_zeros
from parhyp.petsc import PETSc, check_build

_EXCHANGE = PETSc.Log.Event("GhostExchange")


class Grid:
    """This rank's elements: each is a cell with its lower faces.

    Where a layout has faces and an axis is not periodic, the last rank has one more element, for
    the last face. Its other unknowns are unused. Arrays are `[j, i, channel]`, also in 1D, and a
    site's variables are adjacent channels. Creating and closing are collective.
    """

    def __init__(
        self,
        mesh: Mesh,
        layout: Layout,
        variables: int,
        width: int,
        shares: list[list[int]],
        comm: MPI.Intracomm,
    ) -> None:
        check_build()
        self.mesh, self.layout, self.variables, self.width, self.comm = (
            mesh,
            layout,
            variables,
            width,
            comm,
        )
        self.channels, self.shown = variables * len(layout), shown(layout)
        padding = [
            max(mesh.count(site, axis) for site in layout) - n for axis, n in enumerate(mesh.cells)
        ]
        shares = [
            [*share[:-1], share[-1] + pad] for share, pad in zip(shares, padding, strict=True)
        ]
        # A DMDA cannot wrap an axis that is thinner than the ghosts, so `Ghosted` does that.
        self.wrapped = [k for k, n in enumerate(mesh.cells) if mesh.periodic[k] and n < width]
        joined = [periodic and k not in self.wrapped for k, periodic in enumerate(mesh.periodic)]
        self.dmda = PETSc.DMDA().create(
            dim=mesh.ndim,
            dof=self.channels,
            sizes=[sum(share) for share in shares],
            proc_sizes=[len(share) for share in shares],
            ownership_ranges=shares,
            boundary_type=["periodic" if periodic else "ghosted" for periodic in joined],
            stencil_type="box",
            stencil_width=width,
            comm=comm,
        )
        self.owned = [range(*ends) for ends in self.dmda.getRanges()] + [range(1)] * (2 - mesh.ndim)
        self.shape = (len(self.owned[1]), len(self.owned[0]))
        self.margins = (width, width if mesh.ndim == 2 else 0)
        self._petsc_objects = [self.dmda]

    def channels_of(self, site: Site) -> slice:
        first = self.layout.index(site) * self.variables
        return slice(first, first + self.variables)

    def in_use(self, site: Site) -> list[range]:
        """The indices along (x[, y]) of this rank's unknowns at the site."""
        owned = enumerate(self.owned[: self.mesh.ndim])
        return [range(own.start, min(own.stop, self.mesh.count(site, axis))) for axis, own in owned]

    def window(self, site: Site) -> tuple[slice, ...]:
        """Where this rank's unknowns at the site lie in the whole grid's array `[(j,) i]`."""
        return tuple(slice(own.start, own.stop) for own in reversed(self.in_use(site)))

    def view(self, array: Array, site: Site) -> Array:
        """A site's unknowns in an array without ghosts, as `[variable, (j,) i]`."""
        variables = array.shape[2] // len(self.layout)
        first = self.layout.index(site) * variables
        counts = [len(indices) for indices in self.in_use(site)] + [1]
        planes = np.moveaxis(array[: counts[1], : counts[0], first : first + variables], 2, 0)
        return planes if self.mesh.ndim == 2 else planes[:, 0]

    def zeros(self, channels: int | None = None) -> Array:
        return aligned_zeros((*self.shape, self.channels if channels is None else channels))

    def vector(self, array: Array) -> PETSc.Vec:
        """Collective. The DMDA's global vector that shares this array's memory."""
        vector = PETSc.Vec().createWithArray(array, (array.size, None), self.channels, self.comm)
        vector.setDM(self.dmda)
        return self.own(vector)

    def own(self, petsc_object: PETSc.Object) -> PETSc.Object:
        """Have the object destroyed when the grid is closed."""
        self._petsc_objects.append(petsc_object)
        return petsc_object

    def close(self) -> None:
        while self._petsc_objects:
            self._petsc_objects.pop().destroy()


class Ghosted:
    """An array with a rim of ghost cells. Creating one is collective."""

    def __init__(self, grid: Grid, channels: int) -> None:
        (ny, nx), (gx, gy) = grid.shape, grid.margins
        shape = (ny + 2 * gy, nx + 2 * gx, channels)
        check_indices(grid.mesh, grid.comm.allreduce(math.prod(shape)))
        self.array = aligned_zeros(shape)
        self.interior = self.array[gy : gy + ny, gx : gx + nx]
        self.exchange = Exchange(grid, self.array, channels, lambda k: [k.reshape(-1, nx + 2 * gx)])


class Planes:
    """Variables with ghost cells, each in a plane of its own. Creating them is collective."""

    def __init__(self, grid: Grid, count: int) -> None:
        (ny, nx), (_, gy), self._grid = grid.shape, grid.margins, grid
        # Rows take an odd number of cache lines, so that a column does not crowd into one set.
        pitch = (-(-nx // PLANE_MARGIN) + 3 | 1) * PLANE_MARGIN
        check_indices(grid.mesh, grid.comm.allreduce(count * (ny + 2 * gy) * pitch))
        self.block = aligned_zeros((count, ny + 2 * gy, pitch))
        self.ghosted = self._with_ghosts(self.block)
        self.interior = self.block[:, gy : gy + ny, PLANE_MARGIN : PLANE_MARGIN + nx]

    def flat(self, index: tuple[Any, ...]) -> Any:
        """Where these entries of `interior` lie in the flattened block."""
        plane, j, i = index
        shifted = plane, j + self._grid.margins[1], i + PLANE_MARGIN
        return np.ravel_multi_index(shifted, self.block.shape)

    def exchanging(self, axes: Sequence[Sequence[int]] | None = None) -> "Exchange":
        """Collective. Of all ghosts, or only of those across each plane's own `axes`."""
        return Exchange(
            self._grid,
            self.block,
            1,
            lambda k: self._with_ghosts(k.reshape(self.block.shape)),
            axes,
        )

    def _with_ghosts(self, block: Any) -> Any:
        width = self._grid.margins[0]
        return block[..., PLANE_MARGIN - width : PLANE_MARGIN + self._grid.shape[1] + width]


class Exchange:
    """The DMDA's global-to-local map without its costly copy of the interior.

    The array has so many `channels` to an element. `planes` arranges a number for each element as
    ghosted grids `[j, i]`. Creating one and calling it are collective.
    """

    def __init__(
        self,
        grid: Grid,
        array: Array,
        channels: int,
        planes: Callable[[Any], Any],
        axes: Sequence[Sequence[int]] | None = None,
    ) -> None:
        vector = PETSc.Vec().createWithArray(array, (array.size, None), channels, grid.comm)
        self._vector, pairs = grid.own(vector), []
        for k, numbers in enumerate(planes(np.arange(*np.array(vector.owner_range) // channels))):
            origins = _origins(grid, numbers)
            ghosts = (origins >= 0) & (origins != numbers)
            for axis in (0, 1) if axes else ():
                beyond = np.ones(numbers.shape[1 - axis], bool)
                beyond[grid.margins[axis] :][: grid.shape[1 - axis]] = False
                ghosts &= ~np.expand_dims(beyond, axis) | (axes is not None and axis in axes[k])
            pairs.append((origins[ghosts], numbers[ghosts]))
        sources, targets = (
            PETSc.IS().createBlock(channels, np.concatenate(x).astype(PETSc.IntType), grid.comm)
            for x in zip(*pairs, strict=True)
        )
        self._scatter = grid.own(PETSc.Scatter().create(vector, sources, vector, targets))
        sources.destroy()
        targets.destroy()
        self._has_neighbours = grid.comm.size > 1 or any(grid.mesh.periodic)

    def __call__(self) -> None:
        """Fetch the ghosts that other ranks own, or that lie across a periodic side."""
        _EXCHANGE.begin()
        if self._has_neighbours:
            self._scatter.scatter(self._vector, self._vector)
        _EXCHANGE.end()


def _origins(grid: Grid, numbers: Any) -> Any:
    """Collective. Sending each element's number through the DMDA tells each ghost its origin."""
    (ny, nx), (gx, gy) = grid.shape, grid.margins
    scalar = grid.dmda.duplicate(dof=1)
    sent, received = scalar.createGlobalVec(), scalar.createLocalVec()
    sent.array[:] = numbers[gy : gy + ny, gx : gx + nx].ravel()
    received.set(-1)
    scalar.globalToLocal(sent, received)
    origins = received.array_r.reshape(numbers.shape).copy()
    for axis in grid.wrapped:
        n, margin = grid.mesh.cells[axis], grid.margins[axis]
        origins = origins.take(np.arange(-margin, n + margin) % n + margin, axis=1 - axis)
    for temporary in (sent, received, scalar):
        temporary.destroy()
    return origins
