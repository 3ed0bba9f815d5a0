"""What all parts of the scheme know of the grid: its sites, operators, materials and windows."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import PML, Edge, Mirror
from parhyp.discretization.space import Space
from parhyp.grid.distributed import Planes
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.kernels import Call, PlanarKernel
from parhyp.kernels.planar import Window
from parhyp.parallel import together
from parhyp.problem import Model
from parhyp.schemes.staggered.axis import Axis, Band
from parhyp.schemes.staggered.contrasts import Patch, patches
from parhyp.schemes.staggered.differences import Weights, closure_depth
from parhyp.schemes.staggered.medium import STRONG, Materials
from parhyp.schemes.staggered.system import STRESSES, Coupling, Entry, System


class StaggeredGrid:
    """Creating one is collective."""

    def __init__(self, space: Space, weights: Weights) -> None:
        self.space, self.grid, self.model, self.weights = space, space.grid, space.model, weights
        self.system = system = System(space.model.law)
        with together(self.grid.comm):
            self.materials = Materials(system, space.sampler)
        self.axes = [self._axis(k) for k in system.axes]
        self.is_constant = [self._is_constant(axis) for axis in system.axes]
        self.patches: dict[Coupling, Patch] = {}  # on all ranks or none
        self.weighted: list[Entry] = []  # of the stiffness, which vary whatever their formulas
        if system.law.wave_medium:
            self._lower_at_contrasts()
        self.remembers = len(self.grid.layout) > 2  # whether the couplings have a memory
        self.whole: Window = (slice(0, self.grid.shape[0]), slice(0, self.grid.shape[1]))
        self.core, self.rim = self._core_and_rim()

    def positions(self, site: Site) -> list[Array]:
        """x[, y] of the site's unknowns in use, as arrays `[j, i]`."""
        along = (
            self.grid.mesh.centres(site, k)[own] for k, own in enumerate(self.grid.in_use(site))
        )
        return [np.atleast_2d(x) for x in np.meshgrid(*along)]

    def used(self, site: Site) -> Window:
        counts = [*map(len, self.grid.in_use(site)), 1]
        return slice(0, counts[1]), slice(0, counts[0])

    def bind(
        self,
        kernel: PlanarKernel,
        window: Window,
        planes: Mapping[Any, Array],
        bands: Iterable[Band] = (),
    ) -> Call:
        """Whatever else the kernel reads is the space's."""
        given = {**planes, **{band.spec: band.array for band in bands}}
        inputs = {x: given[x] if x in given else self.space.array(x) for x in kernel.inputs}
        return kernel.bind(window, inputs)

    def planes(self, values: Mapping[Any, Array]) -> dict[Any, Array]:
        """Collective. Copies of arrays `[j, i]` that a `PlanarKernel` can read."""
        planes = dict(zip(values, Planes(self.grid, len(values)).interior, strict=True))
        for key, plane in planes.items():
            plane[: len(values[key]), : values[key].shape[1]] = values[key]
        return planes

    def _core_and_rim(self) -> tuple[list[Window], list[Window]]:
        """This rank's share of the plain interior, and of the closures and the PML around it."""
        inner = [slice(0, 1)] * 2
        for axis, (line, own) in enumerate(zip(self.axes, self.grid.owned, strict=False)):
            depths = [line.depth] * 2
            for edge in self.model.edges:
                if edge.axis == axis and isinstance(edge.condition, PML):
                    cells = math.ceil(edge.condition.width / self.grid.mesh.spacing[axis])
                    depths[edge.high] = max(line.depth, cells)
            ends = np.array([depths[0], line.cells - depths[1]]) - own.start
            start, stop = ends.clip(0, len(own)).tolist()
            inner[1 - axis] = slice(start, max(start, stop))
        (rows, columns), (ny, nx) = inner, self.grid.shape
        rim = [(slice(0, rows.start), slice(0, nx)), (slice(rows.stop, ny), slice(0, nx))]
        rim += [(rows, slice(0, columns.start)), (rows, slice(columns.stop, nx))]
        return _not_empty([(rows, columns)]), _not_empty(rim)

    def _lower_at_contrasts(self) -> None:
        """Collective. A face's stencil is then right for a volume some 4 % off a cell's.

        Sound takes that volume. In a solid, the derivative along the face needs the cell's.
        """
        system, found = self.system, patches(self.system, self.grid, self.materials, self.axes)
        if not self.grid.comm.allreduce(any(len(x.weights) for x in found.values()), MPI.LOR):
            return
        self.patches = found
        for c, (rows, offsets, weights) in found.items():
            if len(system.groups[STRESSES]) == 1 and system.on_face[c.driven][c.axis]:
                self.weighted.append(entry := (c.driven, c.driven))
                volumes = 1 + sum(map(np.multiply, offsets, weights.T))
                self.materials.stiffness[entry][rows] /= volumes

    def _axis(self, axis: int) -> Axis:
        """Collective."""
        narrow = [self._has_contrast_near(axis, high) for high in (False, True)]
        low, high = (0 if x else sign for sign, x in zip(self._images(axis), narrow, strict=True))
        return Axis(self.grid, axis, self.weights, (low, high), narrow)

    def _has_contrast_near(self, axis: int, high: bool) -> bool:
        """Collective. Whether there is a strong one along the axis, within an end's closure."""
        mesh, cells, variables = self.grid.mesh, self.grid.layout[0], range(self.model.law.size)
        if mesh.periodic[axis] or not self.model.law.wave_medium:
            return False
        depths = np.arange(0.25, min(closure_depth(len(self.weights)), mesh.cells[axis]), 0.5)
        lines = [mesh.centres(cells, k)[own] for k, own in enumerate(self.grid.in_use(cells))]
        lines[axis] = mesh.coordinate(axis, mesh.cells[axis] - depths if high else depths)
        with together(self.grid.comm):
            position = np.meshgrid(*lines, indexing="ij")
            moduli = np.array([self.materials.at((k, k), *position) for k in variables])
        is_strong = moduli.max(axis=1 + axis) > STRONG * moduli.min(axis=1 + axis)
        return self.grid.comm.allreduce(bool(is_strong.any()), MPI.LOR)

    def _images(self, axis: int) -> tuple[int, int]:
        """Collective. A mirror is exact if the medium beside it, and any source, has an image."""
        signs, law = [0, 0], self.model.law
        normal = law.equation.velocity_names.split()[axis]
        for edge in () if has_distributed_sources(self.model) else self.model.edges:
            is_whole_side, mirror = edge.axis == axis and not edge.regions, edge.condition
            if is_whole_side and isinstance(mirror, Mirror) and self._is_constant(axis, edge):
                signs[edge.high] = -1 if normal in mirror.flipped(law, axis) else 1
        return signs[0], signs[1]

    def _is_constant(self, axis: int, beside: Edge | None = None) -> bool:
        """Collective. Whether the medium is so along the axis: all over, or beside one edge."""
        if not self.model.law.wave_medium:
            return True
        mesh, medium = self.grid.mesh, self.space.sampler.wave_medium
        position = self.positions(self.grid.layout[0])
        end = mesh.centres(self.grid.layout[0], axis)[-1 if beside and beside.high else 0]
        if beside:
            near = abs(position[axis] - end) < 1.5 * mesh.spacing[axis]
            position = [x[near] for x in position]
        with together(self.grid.comm):
            at_end = [np.full_like(x, end) if k == axis else x for k, x in enumerate(position)]
            is_constant = np.allclose(medium(*position), medium(*at_end), rtol=1e-12, atol=0)
        return self.grid.comm.allreduce(is_constant, MPI.LAND)


def _not_empty(windows: list[Window]) -> list[Window]:
    return [each for each in windows if all(part.stop > part.start for part in each)]


def has_distributed_sources(model: Model) -> bool:
    return bool(model.source_functions or model.law.terms)
