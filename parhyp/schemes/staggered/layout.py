"""The staggered unknowns on one rank, and what all parts of the scheme know of their grid."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.space import Space
from parhyp.formulas import Expr
from parhyp.grid.boundary_data import Indices
from parhyp.grid.distributed import Planes
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.kernels import Call, GridInput, PlanarKernel
from parhyp.kernels.planar import Window
from parhyp.parallel import together
from parhyp.problem import Model
from parhyp.schemes.staggered.axis import Axis, Band
from parhyp.schemes.staggered.contrasts import Patch, patches
from parhyp.schemes.staggered.differences import Weights
from parhyp.schemes.staggered.medium import Materials
from parhyp.schemes.staggered.system import Coupling, Entry, System

Key = int | Coupling  # of a variable, or of a memory


class StaggeredGrid:
    """Creating one is collective."""

    def __init__(self, space: Space, weights: Weights) -> None:
        self.space, self.grid, self.model, self.weights = space, space.grid, space.model, weights
        self.system = system = System(space.model.law)
        with together(self.grid.comm):
            self.materials = Materials(system, space.sampler)
        self.axes = [Axis(self.grid, k, weights, self._images(k)) for k in system.axes]
        self.is_constant = [self._is_constant(axis) for axis in system.axes]
        self.patches: dict[Coupling, Patch] = {}  # on all ranks or none
        self.weighted: list[Entry] = []  # of the stiffness, which vary whatever their formulas
        if system.law.wave_medium:
            self._lower_at_contrasts()
        self.remembers = len(self.grid.layout) > 2  # whether the couplings have a memory
        self.whole: Window = (slice(0, self.grid.shape[0]), slice(0, self.grid.shape[1]))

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

    def _lower_at_contrasts(self) -> None:
        """Collective. A face's stencil is then right for a volume some 4 % off a cell's."""
        system, found = self.system, patches(self.system, self.grid, self.materials, self.axes)
        if not self.grid.comm.allreduce(any(len(x.weights) for x in found.values()), MPI.LOR):
            return
        self.patches = found
        for c, (rows, offsets, weights) in found.items():
            is_alone = sum(other.driven == c.driven for other in system.couplings) == 1
            if is_alone and system.on_face[c.driven][c.axis]:
                self.weighted.append(entry := (c.driven, c.driven))
                self.materials.stiffness[entry][rows] /= 1 + sum(
                    map(np.multiply, offsets, weights.T)
                )

    def _images(self, axis: int) -> tuple[int, int]:
        """Collective. A mirror is exact if the medium beside it, and any source, has an image."""
        signs = [0, 0]
        for edge in self.model.edges:
            is_mirror = edge.axis == axis and edge.imposes is Imposes.IMAGE and not edge.regions
            if (
                is_mirror
                and not has_distributed_sources(self.model)
                and self._is_constant(axis, edge)
            ):
                flipped = edge.condition.flipped(self.model.law, axis)  # type: ignore[attr-defined]
                normal = self.model.law.equation.velocity_names.split()[axis]
                signs[edge.high] = -1 if normal in flipped else 1
        return signs[0], signs[1]

    def _is_constant(self, axis: int, beside: Edge | None = None) -> bool:
        """Collective. Whether the medium is so along the axis: all over, or beside one edge."""
        mesh, medium, is_high = (
            self.grid.mesh,
            self.space.sampler.wave_medium,
            bool(beside and beside.high),
        )
        if not self.model.law.wave_medium:
            return True
        position = self.positions(self.grid.layout[0])
        end = mesh.centres(self.grid.layout[0], axis)[-is_high]
        if beside:
            near = abs(position[axis] - end) < 1.5 * mesh.spacing[axis]
            position = [x[near] for x in position]
        with together(self.grid.comm):
            at_end = [np.full_like(x, end) if k == axis else x for k, x in enumerate(position)]
            is_constant = np.allclose(medium(*position), medium(*at_end), rtol=1e-12, atol=0)
        return self.grid.comm.allreduce(is_constant, MPI.LAND)


def variable_of(key: Key) -> int:
    return key if isinstance(key, int) else key.driven


def plane(kind: str, key: object) -> GridInput:
    return GridInput(f"{kind} {key}", 1)


def read(kind: str, key: object) -> Expr:
    return plane(kind, key).read()[0]


class Unknowns:
    """Each variable, and the memory of each coupling, as a plane. Creating them is collective.

    A coupling's memory is the part of its variable that it has driven. Only layers and open sides
    need it, so it is kept up in the `rim` alone.
    """

    def __init__(self, layout: StaggeredGrid, rim: Sequence[Window] = ()) -> None:
        system, self.rim = layout.system, rim
        self.groups = [Planes(layout.grid, len(variables)) for variables in system.groups]
        self._memory = Planes(layout.grid, len(system.couplings))
        keys: list[Key] = [*chain(*system.groups), *system.couplings]
        planes = chain(*(each.interior for each in (*self.groups, self._memory)))
        self._planes: dict[Key, Array] = dict(zip(keys, planes, strict=True))
        homes = [(x, k) for x in (*self.groups, self._memory) for k in range(len(x.block))]
        self._homes = dict(zip(keys, homes, strict=True))

    def __getitem__(self, key: Key) -> Array:
        """A view `[j, i]`."""
        return self._planes[key]

    def flat(self, key: Key, index: Sequence[Indices]) -> tuple[Array, Indices]:
        """A flat array, and where in it these `(j, i)` lie. They may be ghosts."""
        planes, number = self._homes[key]
        return planes.block.reshape(-1), planes.flat((number, *index))

    def named(self, kind: str) -> dict[GridInput, Array]:
        """For kernels that `read` them as this kind."""
        return {plane(kind, key): values for key, values in self._planes.items()}

    def copy_to(self, other: "Unknowns") -> None:
        for ours, theirs in zip(self.groups, other.groups, strict=True):
            theirs.block[...] = ours.block
        for window in self.rim:
            other._memory.interior[:, *window] = self._memory.interior[:, *window]


def has_distributed_sources(model: Model) -> bool:
    return bool(model.source_functions or model.law.terms)
