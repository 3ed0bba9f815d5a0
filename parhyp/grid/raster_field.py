"""A parameter that is given as a raster, as a function of position on one mesh."""

import numpy as np

from parhyp.equations import Law
from parhyp.equations.terms import AuxiliaryField
from parhyp.errors import InputError
from parhyp.grid.cell_data import Domain
from parhyp.grid.mesh import Array, Mesh
from parhyp.rasters import Raster
from parhyp.rasters.labels import foreign_unit
from parhyp.rasters.resampling import lesser


def raster_of(law: Law, field: AuxiliaryField, domain: Domain) -> Raster:
    g = getattr(law.equation, "g", None)
    if law.dries and isinstance(g, float) and 9.7 < g < 9.9 and (unit := foreign_unit(field.given)):
        raise InputError(
            f"the raster for {field.name} has its coordinates in {unit}, but g = {g:g} is in "
            "metres; convert it, or give g and all else in its units"
        )
    return Raster(
        field.name,
        field.given,
        domain,
        signed=is_terrain(field),
        positive=field.name in law.equation.positive_parameters.split(),
        check=lambda values: law.equation._check_medium({field.name: values}),
    )


def is_terrain(field: AuxiliaryField) -> bool:
    """Whether it acts by its slope alone, so that steps would be cliffs."""
    return bool(field.driving_axes) and not field.in_waves


def faces_of(mesh: Mesh) -> list[Array]:
    return [mesh.coordinate(axis, np.arange(n + 1.0)) for axis, n in enumerate(mesh.cells)]


class RasterField:
    """Constant in each cell at the raster's mean there; a terrain also has a limited slope.

    So any quadrature finds the exact means. Materials keep pixels that are no finer than the cells,
    as an array does. Tiles are read when a position in them is first asked for.
    """

    def __init__(self, raster: Raster, mesh: Mesh, *, terrain: bool) -> None:
        self._raster, self._mesh, self._terrain = raster, mesh, terrain
        self._linear, self._faces = terrain or raster.is_nodal, faces_of(mesh)
        self._edges: dict[int, Array] = {}  # of the pixels that are kept, in cell widths
        for axis, (line, h) in enumerate(zip(raster.lines, mesh.spacing, strict=True)):
            if not self._linear and np.diff(line.pixel_faces).min() > h + line.slack:
                self._faces[axis] = line.pixel_faces
                edges = (line.pixel_faces[1:-1] - line.span[0]) / h
                on_face = abs(edges - edges.round()) <= min(line.slack / h, 0.01)
                self._edges[axis] = np.where(on_face, edges.round(), edges)
        self._counts = [len(faces) - 1 for faces in self._faces]
        self._size = raster.tile_shape(self._counts)
        tiles = [-(-n // size) for n, size in zip(self._counts, self._size, strict=True)]
        self._slots = np.full(tiles, -1)  # where each tile is in the store
        self._store = np.empty((1 + terrain * mesh.ndim, 0, *self._size))  # means, then slopes

    def __call__(self, *position: Array) -> Array:
        index, offsets = [], []
        for axis, x in enumerate(position):
            (low, high), n = self._mesh.domain[axis], self._mesh.cells[axis]
            along = ((np.asarray(x) - low) / (high - low) * n).clip(0, n)
            if axis in self._edges:
                index.append(np.searchsorted(self._edges[axis], along, "right"))
            else:
                index.append(np.minimum(along.astype(np.intp), n - 1))
            offsets.append(along - index[-1] - 0.5)
        tile, within = zip(*map(np.divmod, np.broadcast_arrays(*index), self._size), strict=True)
        if (absent := self._slots[tile] < 0).any():
            flat = np.ravel_multi_index([k[absent] for k in tile], self._slots.shape)
            for each in np.unique(flat):
                self._load(np.unravel_index(each, self._slots.shape))
        entry = np.ravel_multi_index((self._slots[tile], *within), self._store.shape[1:])
        mean, *slopes = (plane.take(entry) for plane in self._store)
        return mean + sum(slope * x for slope, x in zip(slopes, offsets, strict=False))

    def _load(self, tile: tuple[np.intp, ...]) -> None:
        rim, window, own = 2 * self._terrain, [], []
        for k, size, n in zip(map(int, tile), self._size, self._counts, strict=True):
            window.append(slice(max(k * size - rim, 0), min((k + 1) * size + rim, n)))
            own.append(slice(k * size - window[-1].start, (k + 1) * size - window[-1].start))
        means = self._raster.means(self._faces, window, linear=self._linear).T
        slopes = [_slopes(means, axis) for axis in range(len(self._store) - 1)]
        planes, slot = np.array([means, *slopes])[:, *own], self._slots.max() + 1
        if slot == self._store.shape[1]:
            room = np.empty((len(planes), slot // 2 + 1, *self._size))
            self._store = np.concatenate([self._store, room], axis=1)
        self._store[:, slot, *map(slice, planes.shape[1:])] = planes
        self._slots[tile] = slot


def _slopes(means: Array, axis: int) -> Array:
    """The rises across the cells, by the monotonised central limiter, and one-sided at the ends."""
    steps = np.diff(means.swapaxes(0, axis), axis=0)
    if not len(steps):
        return np.zeros(means.shape)
    inner = lesser(2 * lesser(steps[:-1], steps[1:]), (steps[:-1] + steps[1:]) / 2)
    first, last = lesser(steps[0], steps[:2][-1]), lesser(steps[-1], steps[-2:][0])
    return np.concatenate([[first], inner, [last]]).swapaxes(0, axis)
