"""The bottom beneath initial data that lie on a grid of their own."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np

from parhyp.errors import ParhypError, real_array
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.quadrature import GAUSS_POINTS, Quadrature
from parhyp.grid.raster_field import raster_of
from parhyp.grid.sampling import Sampler, parameter_function
from parhyp.initial.earlier import Earlier
from parhyp.initial.sharing import merge, own_part
from parhyp.parallel import together
from parhyp.rasters import is_raster

_BATCH = 1024  # cells sampled at once
_MOST_POINTS = 12  # of any scheme's quadrature


class Bed:
    """Of a law that `has_bottom`. Arrays are `[(j,) i]`."""

    def __init__(self, sampler: Sampler) -> None:
        self._sampler, law, mesh = sampler, sampler.law, sampler.grid.mesh
        [self._field] = (field for field in law.fields if field.driving_axes)
        is_labelled = is_raster(self._field.given)
        self._raster = raster_of(law, self._field, mesh.domain) if is_labelled else None

    def at(self, *along: Array) -> Array:
        """At all combinations of these coordinates, as a user would evaluate it. It may be NaN."""
        if self._raster:
            return self._raster.at(*along)
        sampler = self._sampler
        position = sampler.grid.mesh.image(*np.meshgrid(*along))
        function = parameter_function(sampler.law, self._field, sampler.grid.mesh)
        values = function(*position, time=sampler.time)
        return real_array("the equation gives bottom", values, position, finite=False)

    def readings(self, mesh: Mesh) -> Iterator[Array]:
        """Collective. What an array of the bottom may hold: averages, or values at the middles of
        the cells, or at points that run from side to side."""
        yield self._averages(mesh, GAUSS_POINTS)
        [cells] = cell_layout(mesh.ndim)
        middles = [mesh.centres(cells, axis) for axis in range(mesh.ndim)]
        nodes = [np.linspace(*span, n) for span, n in zip(mesh.domain, mesh.cells, strict=True)]
        for lines in middles, nodes:

            def part(own: list[range], lines: list[Array] = lines) -> Array:
                return self.at(*(x[k] for x, k in zip(lines, own, strict=True)))

            yield self._whole(mesh, part)

    def beneath(self, earlier: Earlier) -> Array | None:
        """Collective. On the solution's cells, as its scheme saw it, if that is known.

        Where the new run has another bottom, it is that one, so that the depth is taken over.
        """
        old, inside = earlier.mesh, earlier.cells_inside()
        if not all(inside):
            return None
        ends = [old.coordinate(k, np.array([x.start, x.stop], float)) for k, x in enumerate(inside)]
        mesh = Mesh(
            tuple((a, b) for a, b in ends),
            tuple(map(len, inside)),
            old.periodic,
            mapping=old.mapping,
        )
        first = self._averages(mesh, GAUSS_POINTS, earlier.pointwise)
        [cells] = cell_layout(old.ndim)
        window, is_whole = np.ix_(*inside[::-1]), earlier.whole_cells()
        with suppress(ParhypError):  # not every file has its bottom
            level, depth = (earlier.gather(name, cells) for name in ("eta", "h"))
            stored, noise = level - depth, 1e-9 * (abs(level).max() + depth.max())
            for points in range(GAUSS_POINTS, _MOST_POINTS + 1, 2):
                is_first = points == GAUSS_POINTS
                ours = first if is_first else self._averages(mesh, points, earlier.pointwise)
                if abs(stored[window] - ours)[is_whole[window]].max(initial=0) <= noise:
                    return stored
        return first if mesh.cells == old.cells else None

    def _averages(self, mesh: Mesh, points: int, pointwise: bool = False) -> Array:
        sampler = self._sampler

        def part(own: list[range]) -> Array:
            # A raster is averaged over the cells already, and an array covers the run's domain.
            over = mesh if self._raster else sampler.grid.mesh
            function = parameter_function(sampler.law, self._field, over)
            [cells] = cell_layout(mesh.ndim)
            quadrature = Quadrature(mesh, cells, pointwise or bool(self._raster), points)

            def field(*position: Array) -> Array:
                values = function(*position, time=sampler.time)
                return real_array("the equation gives bottom", values, position)[None]

            centres = np.reshape(np.meshgrid(*own), (mesh.ndim, -1)) + 0.5
            batches = np.array_split(centres, math.ceil(centres.shape[1] / _BATCH), axis=1)
            parts = [quadrature.apply(field, lambda values, *_: values, list(x)) for x in batches]
            return np.hstack(parts).reshape([len(k) for k in own[::-1]])

        return self._whole(mesh, part)

    def _whole(self, mesh: Mesh, part: Callable[[list[range]], Array]) -> Array:
        grid, values = self._sampler.grid, np.zeros(mesh.cells[::-1])
        with together(grid.comm):
            if all(own := own_part(grid, mesh.cells)):
                values[np.ix_(*own[::-1])] = part(own)
        return merge(grid, values)
