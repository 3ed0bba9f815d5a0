"""The group `geometry` of a file, which stands in for the mapping and the obstacles' shapes."""

import dataclasses
import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np

from parhyp.grid.cuts import Cuts
from parhyp.grid.layout import Site, shown
from parhyp.grid.mesh import AXIS_NAMES, Array
from parhyp.output import schema
from parhyp.output.frame import Run
from parhyp.output.geometry import Geometry, Lines

_BAND = 2**16  # cells that are worked out at once
_CUTS = [field.name for field in dataclasses.fields(Cuts) if field.name not in ("shape", "names")]


def write_geometry(file: Any, run: Run) -> None:
    if run.outline.is_plain:
        return
    mesh, geometry = run.mesh, Geometry(run.mesh)

    def write(keys: list[str], shape: tuple[int, ...], read: Callable[[Lines], Array]) -> None:
        datasets = [file.create_dataset(key, shape, "<f8") for key in keys]
        rows = _BAND // math.prod(shape[1:]) + 1
        for first in range(0, shape[0], rows):
            band = np.arange(first, min(first + rows, shape[0]))
            values = read([*map(np.arange, shape[1:]), band]).reshape(len(keys), -1, *shape[1:])
            for dataset, plane in zip(datasets, values, strict=True):
                dataset[first : first + rows] = plane

    for site in shown(run.layout):
        write([_volumes_key(site)], mesh.shape(site), partial(geometry.volumes, site))
        if mesh.mapping:
            write(_points_keys(site), mesh.shape(site), partial(geometry.points, site))
    if mesh.mapping:
        keys = [schema.corners_key(axis) for axis in range(mesh.ndim)]
        write(keys, tuple(n + 1 for n in reversed(mesh.cells)), geometry.corners)
        if mesh.ndim == 2:
            _write_vertices(file, run)
    if mesh.cuts:
        write([schema.FLUID], mesh.cells[::-1], geometry.fluid)
        for name in _CUTS:
            values = getattr(mesh.cuts, name)
            file[f"geometry/cuts/{name}"] = values.astype(f"<{values.dtype.kind}8")


class StoredGeometry(Geometry):
    """`read` calls a function with the open file."""

    def __init__(self, run: Run, read: Callable[[Callable[[Any], Any]], Any]) -> None:
        super().__init__(run.mesh, run.outline)
        self._read = read

    @cached_property
    def cuts(self) -> Cuts | None:
        if not self.outline.obstacles:
            return None
        arrays = self._read(lambda file: {k: file[f"geometry/cuts/{k}"][()] for k in _CUTS})
        return Cuts((self.mesh.cells[0], self.mesh.cells[1]), self.outline.obstacles, **arrays)

    def points(self, site: Site, lines: Lines) -> Array:
        if not self.outline.is_mapped:
            return super().points(site, lines)
        return self._arrays(_points_keys(site), lines)

    def corners(self, lines: Lines) -> Array:
        if not self.outline.is_mapped:
            return super().corners(lines)
        return self._arrays([schema.corners_key(axis) for axis in range(len(lines))], lines)

    def volumes(self, site: Site, lines: Lines) -> Array:
        if self.outline.is_plain:
            return super().volumes(site, lines)
        return self._arrays([_volumes_key(site)], lines)[0]

    def _arrays(self, keys: list[str], lines: Lines) -> Array:
        columns, *rows = (np.asarray(line) for line in lines)
        # HDF5 takes one list of indices, and is far quicker with a slice.
        parts = [slice(k[0], k[-1] + 1) if k[-1] - k[0] < len(k) else k for k in rows]
        window = (*parts, slice(columns[0], columns[-1] + 1))
        found = self._read(lambda file: [file[k][window][..., columns - columns[0]] for k in keys])
        return np.array(found)


def _write_vertices(file: Any, run: Run) -> None:
    """The corners in two layers, for XDMF. Their order gives the cells a positive volume."""
    assert run.mesh.mapping
    x, y = (file[schema.corners_key(axis)] for axis in (0, 1))
    half = run.mesh.mapping.orientation * schema.thickness(run) / 2
    vertices = file.create_dataset(schema.VERTICES, (2, *x.shape, 3), "<f8")
    rows = _BAND // x.shape[1] + 1
    for band in (slice(first, first + rows) for first in range(0, len(x), rows)):
        for layer, z in enumerate((-half, half)):
            vertices[layer, band] = np.stack(np.broadcast_arrays(x[band], y[band], z), axis=-1)


def _points_keys(site: Site) -> list[str]:
    names = AXIS_NAMES[: len(site.places)]
    return [f"geometry/points/{schema.escape(site.name)}/{name}" for name in names]


def _volumes_key(site: Site) -> str:
    return f"geometry/volumes/{schema.escape(site.name)}"
