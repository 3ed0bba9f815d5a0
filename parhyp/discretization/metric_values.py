"""The arrays behind a mapped grid's geometry, on one rank's cells and their ghosts."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, cached_property, partial

import numpy as np

from parhyp.boundaries import Edge
from parhyp.discretization.mapped import Metric
from parhyp.grid import metrics
from parhyp.grid.cuts import Indices
from parhyp.grid.ghosts import GhostFiller, GhostRule
from parhyp.grid.layout import NODE, Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.kernels import aligned_zeros


class MetricValues:
    """Methods give `[channel, (j,) i]`. Ghosts beyond a side have their mirror image's values.

    Nothing here communicates.
    """

    def __init__(self, sampler: Sampler, rules: Mapping[Edge, GhostRule]) -> None:
        self._sampler, self._rules = sampler, rules
        self._grid, self._mesh = sampler.grid, sampler.grid.mesh
        self._size, self._normal = cache(self._find_size), cache(self._find_normal)

    def array(self, spec: Metric) -> Array:
        return _interleaved(getattr(self, spec.name)(*spec.arguments))

    def angle(self, site: Site, axis: int) -> Array:
        return metrics.angles(self._normal(site, axis), axis)

    def per_area(self, site: Site, axis: int) -> Array:
        return 1 / self._area(site, axis)

    def per_width(self, site: Site, axis: int) -> Array:
        return self._area(site, axis) / self._size(site)

    def areas(self, site: Site, axis: int) -> Array:
        ends = [self._area(_face(site, axis), axis, end) for end in (0, 1)]
        return np.concatenate(ends) / self._area(site, axis)

    def step(self, site: Site, axis: int) -> Array:
        """From the middle of the site's lower end to that of the upper one."""
        return self._folded(site, partial(metrics.step, self._mesh, site, axis))

    def position(self, *offsets: float) -> Array:
        mesh, lines = self._mesh, zip(self._lines(), offsets, strict=True)
        along = (mesh.coordinate(k, i, x).clip(*mesh.domain[k]) for k, (i, x) in enumerate(lines))
        return np.array(mesh.image(*np.meshgrid(*along)))

    def distance(self, site: Site, axis: int, high: bool) -> Array:
        """From the middle of the site to where its grid line meets the side."""

        def to_side(index: Sequence[Indices]) -> Array:
            own = [self._mesh.coordinate(k, i + site.places[k].centre) for k, i in enumerate(index)]
            foot = [
                self._mesh.domain[k][high] + 0 * s if k == axis else s for k, s in enumerate(own)
            ]
            step = np.subtract(self._mesh.image(*own), self._mesh.image(*foot))
            return np.linalg.norm(step, axis=0, keepdims=True)

        return self._folded(site, to_side)

    def size(self, site: Site) -> Array:
        """This and `normal` continue into the ghosts as the state does."""
        return self._continued[self._index(site), :1]

    def normal(self, site: Site, axis: int) -> Array:
        ndim = self._mesh.ndim
        return self._continued[self._index(site), 1 + axis * ndim :][:ndim]

    @property
    def sizes(self) -> Array:
        """`[j, i, site]`."""
        return _interleaved(self._continued[:, 0])

    @cached_property
    def _continued(self) -> Array:
        """`[site, channel, (j,) i]`."""
        axes = range(self._mesh.ndim)
        sites = (Site("", site.places) for site in self._grid.layout)
        values = np.array(
            [[*self._size(s), *(x for k in axes for x in self._normal(s, k))] for s in sites]
        )
        array = _interleaved(np.concatenate(values))
        GhostFiller(self._sampler, self._rules, "metrics").fill(array, 0.0)
        values = np.moveaxis(array, 2, 0).reshape(values.shape)
        values[:, 0][values[:, 0] == 0] = 1e-100  # as the middle of a ring may be a ghost
        return values

    def _index(self, site: Site) -> int:
        return [each.places for each in self._grid.layout].index(site.places)

    def _area(self, site: Site, axis: int, shift: int = 0) -> Array:
        return np.linalg.norm(self._normal(site, axis, shift), axis=0, keepdims=True)

    def _find_size(self, site: Site) -> Array:
        return self._folded(site, lambda index: metrics.sizes(self._mesh, site, index)[None])

    def _find_normal(self, site: Site, axis: int, shift: int = 0) -> Array:
        """Finite volumes take that of a cell as the mean over its two faces."""
        if len(self._grid.layout) == 1 and site.places[axis].averaged:
            return np.mean([self._normal(_face(site, axis), axis, end) for end in (0, 1)], axis=0)
        normals = partial(metrics.normals, self._mesh, site, axis)
        return self._folded(site, normals, [shift * (k == axis) for k in range(2)])

    def _lines(self) -> list[Indices]:
        grid = self._grid
        spans = zip(grid.owned[: self._mesh.ndim], grid.margins, strict=False)
        return [np.arange(own.start - margin, own.stop + margin) for own, margin in spans]

    def _folded(
        self,
        site: Site,
        values: Callable[[Sequence[Indices]], Array],
        shift: Sequence[int] = (0, 0),
    ) -> Array:
        lines = zip(self._lines(), shift, strict=False)
        inside = (self._mesh.folded(site, axis, i + k) for axis, (i, k) in enumerate(lines))
        return values(np.meshgrid(*inside))


def _face(site: Site, axis: int) -> Site:
    return Site("", tuple(NODE if k == axis else own for k, own in enumerate(site.places)))


def _interleaved(planes: Array) -> Array:
    array = aligned_zeros((*(1, *planes.shape[1:])[-2:], len(planes)))
    array[...] = np.moveaxis(planes, 0, -1)
    return array
