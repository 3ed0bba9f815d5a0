"""From the staggered unknowns to cell averages, to other sites, and to totals."""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial

import numpy as np

from parhyp.equations import Point
from parhyp.formulas import Formula, Vector, where
from parhyp.grid.distributed import Planes
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.kernels import Input, Kernel
from parhyp.schemes.staggered.axis import Band
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.unknowns import Unknowns, plane, read

_SINGULAR = 1e-13  # of the larger eigenvalue


class Reader:
    """Creating one is collective. Its methods are not, but need the unknowns' ghosts."""

    def __init__(self, layout: StaggeredGrid, unknowns: Unknowns) -> None:
        self._layout, self._unknowns, system = layout, unknowns, layout.system
        self._bands: dict[tuple[int, bool, bool, bool], Band] = {}
        self._at_sites: dict[Site, tuple[Callable[[], None], Array]] = {}
        self._arrays = {
            plane("now", k): values[..., None]
            for variables, planes in zip(system.groups, unknowns.groups, strict=True)
            for k, values in zip(variables, planes.ghosted, strict=True)
        }
        self._primitives = Vector(read("now", k) for k in range(system.law.size))
        space, stencil = layout.space, layout.space.stencil
        averages = not space.sampler.pointwise

        w = self._moved(self._primitives, stencil.cells, averages=averages)
        cells = Point(system.law, w, stencil.medium["cells"], primitive=True).conserved
        if averages and system.law.wave_medium:
            is_rough, conserved = self._with_medium()
            cells = where(is_rough, cells, self._moved(conserved, stencil.cells, averages=True))
        if layout.patches:
            nearest = Point(system.law, self._means(), stencil.medium["cells"], primitive=True)
            cells = where(self._is_patched(), nearest.conserved, cells)
        values = [*where(stencil.in_use(stencil.cells), cells, 0), *self._primitives]
        values += [0] * (layout.grid.channels - len(values))
        self.write_state = self._bind(Kernel(values, contract=False), space.state)

    def at(self, site: Site) -> Array:
        """All primitives `[j, i, variable]` at the middle of a site."""
        if site not in self._at_sites:
            w = self._moved(self._primitives, site, averages=False)
            out = self._layout.grid.zeros(len(w))
            self._at_sites[site] = self._bind(Kernel(w, contract=False), out), out
        call, out = self._at_sites[site]
        call()
        return out

    def sums(self, *, absolute: bool) -> Array:
        """This rank's part of the totals that the scheme conserves, in volumes of a cell."""
        amounts = dict(self._amounts())
        parts = (amounts[k] for k in range(len(amounts)))
        return np.array([(abs(x) if absolute else x).sum() for x in parts])

    def energies(self) -> Array:
        """Of the unknowns of each element `[j, i]`, over the volume of a cell."""
        layout, energies = self._layout, np.zeros(self._layout.grid.shape)
        for k, amounts in self._amounts():
            used = layout.used(layout.system.sites[k])
            energies[used] += self._unknowns[k][used] * amounts / 2
        return energies

    def _amounts(self) -> Iterator[tuple[int, Array]]:
        """Of each conserved variable, in each of its control volumes."""
        for used, block, masses in self._masses:
            for row, j in enumerate(block):
                parts = (masses[..., row, n] * self._unknowns[k][used] for n, k in enumerate(block))
                yield j, np.sum(list(parts), axis=0)

    @cached_property
    def _masses(self) -> list[tuple[tuple[slice, slice], list[int], Array]]:
        """For each block, the compliance of each unknown times its volume."""
        layout, masses = self._layout, []
        for site, block in layout.system.blocks():
            used, stiffness = layout.used(site), layout.materials.stiffness
            matrices = np.array([[stiffness[j, k][used] for j in block] for k in block])
            along = zip(layout.axes, site.places, layout.grid.in_use(site), strict=True)
            norms = (line.norm(place.on_face, np.array(own)) for line, place, own in along)
            volumes = np.atleast_2d(math.prod(np.meshgrid(*norms)))[..., None, None]
            masses.append((used, block, volumes * _inverses(matrices.transpose(2, 3, 0, 1))))
        return masses

    def _with_medium(self) -> tuple[Formula, Vector]:
        """Collective. Whether a jump is in reach, and the conserved variables at their sites.

        Their average is what a cell holds. At a jump it would read back as quite other primitives,
        so there those are averaged, as for any scheme's initial data.
        """
        layout, system, materials = self._layout, self._layout.system, self._layout.materials
        matrix, varying = system.with_fields(system.compliance, partial(read, "compliance"))
        fields = {plane("compliance", entry): materials.compliance[entry] for entry in varying}
        fields[plane("is", "cut")] = materials.is_cut
        planes = Planes(layout.grid, len(fields))
        planes.interior[...] = list(fields.values())
        planes.exchanging()()
        self._arrays |= zip(fields, planes.ghosted[..., None], strict=True)
        variables, w, is_cut = range(system.law.size), self._primitives, read("is", "cut")
        conserved = Vector(sum(matrix.get((j, k), 0) * w[k] for k in variables) for j in variables)
        return layout.space.stencil.largest_nearby(is_cut, layout.grid.width) > 0, conserved

    def _is_patched(self) -> Formula:
        """Collective. Whether the cell is within reach of a strong contrast."""
        marks = Planes(self._layout.grid, 1)
        for patch in self._layout.patches.values():
            marks.interior[0][patch.rows] = 1
        marks.exchanging()()
        self._arrays[plane("is", "patched")] = marks.ghosted[0, ..., None]
        return self._layout.space.stencil.largest_nearby(read("is", "patched")) > 0

    def _means(self) -> Vector:
        """Of the primitives on each cell's own faces and corners."""
        means = list(self._primitives)
        for k, on_faces in enumerate(self._layout.system.on_face):
            for axis in np.flatnonzero(on_faces).tolist():
                means[k] = (means[k] + means[k].shift(axis, 1)) / 2
        return Vector(means)

    def _moved(self, values: Vector, site: Site, *, averages: bool) -> Vector:
        """From each variable's own site."""
        moved = list(values)
        for k, on_faces in enumerate(self._layout.system.on_face):
            for axis, (on_face, place) in enumerate(zip(on_faces, site.places, strict=True)):
                if averages or on_face != place.on_face:
                    if (key := (axis, on_face, place.on_face, averages)) not in self._bands:
                        line = self._layout.axes[axis]
                        self._bands[key] = line.transfer(on_face, place.on_face, averages=averages)
                    moved[k] = self._bands[key].times(moved[k])
        return Vector(moved)

    def _bind(self, kernel: Kernel, out: Array) -> Callable[[], None]:
        arrays: dict[Input, Array] = {band.spec: band.array for band in self._bands.values()}
        arrays.update(self._arrays.items())
        space = self._layout.space
        return space.bind(kernel, space.state, out, arrays)


def _inverses(matrices: Array) -> Array:
    """Of the stiffness, which in a fluid is singular."""
    if matrices.shape[-1] == 2:  # in closed form, which is many times quicker
        (a, b), (_, d) = np.moveaxis(matrices, (-2, -1), (0, 1))[..., None, None]
        is_regular = (determinant := a * d - b * b) > _SINGULAR * (a + d) ** 2
        adjugates = (a + d) * np.eye(2) - matrices
        divisors = np.where(is_regular, determinant, (a + d) ** 2)
        return np.where(is_regular, adjugates, matrices) / divisors
    if matrices.shape[-1] > 2:
        return np.linalg.pinv(matrices, _SINGULAR, hermitian=True)
    return np.divide(1, matrices, out=np.zeros(matrices.shape), where=matrices > 0)
