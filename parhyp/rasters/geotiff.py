"""A GeoTIFF whose windows are read on demand. Importing this needs xarray and rasterio."""

import atexit
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
import xarray
from xarray.backends import BackendArray, CachingFileManager
from xarray.core import indexing

from parhyp.errors import InputError


def open_geotiff(file: Path) -> xarray.DataArray:
    manager = CachingFileManager(rasterio.open, file, mode="r")
    atexit.register(manager.close)  # any later, GDAL complains of Python's shutdown
    with warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning):
        source = manager.acquire()
    shift = source.transform
    if shift.is_identity or shift.b or shift.d:
        fault = "has no coordinates" if shift.is_identity else "is rotated"
        raise InputError(f"{file} {fault}; give it axes along x and y, as with gdalwarp")
    crs, units = source.crs, {}
    if crs and (crs.is_geographic or crs.is_projected):
        units = {"units": "degrees" if crs.is_geographic else crs.linear_units}
    # GDAL gives the corner of the first pixel, also where the values are those at points.
    coords: dict[str, Any] = {
        "y": ("y", shift.f + shift.e * (np.arange(source.height) + 0.5), units),
        "x": ("x", shift.c + shift.a * (np.arange(source.width) + 0.5), dict(units)),
        "band": list(source.indexes),
    }
    attrs = {"AREA_OR_POINT": source.tags().get("AREA_OR_POINT", "Area")}
    # As in xarray's own files, values that are read whole stay in memory, and may be changed there.
    lazy: Any = indexing.LazilyIndexedArray(_Bands(manager))
    kept = indexing.MemoryCachedArray(indexing.CopyOnWriteArray(lazy))
    values = xarray.Variable(("band", "y", "x"), kept, attrs)
    data = xarray.DataArray(values, coords, name=file.stem)
    return data.isel(band=0, drop=True) if source.count == 1 else data


class _Bands(BackendArray):
    """The values `[band, row, column]` as floats, scaled as the file says, and NaN if masked."""

    def __init__(self, manager: CachingFileManager) -> None:
        self._manager, source = manager, manager.acquire()
        self.shape, self.dtype = (source.count, source.height, source.width), np.dtype(float)

    def __getitem__(self, key: Any) -> Any:
        support = indexing.IndexingSupport.BASIC
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[Any, ...]) -> Any:
        bands, *lines = (np.arange(n)[part] for n, part in zip(self.shape, key, strict=True))
        shape = tuple(n for each in (bands, *lines) for n in each.shape)
        if 0 in shape:
            return np.empty(shape)
        source, bands = self._manager.acquire(), np.atleast_1d(bands)
        window = tuple((int(k.min()), int(k.max()) + 1) for k in lines)
        block = source.read((bands + 1).tolist(), window=window, masked=True)
        rows, columns = (part.step if isinstance(part, slice) else None for part in key[1:])
        values = block[:, ::rows, ::columns].astype(float).filled(np.nan)
        scale, offset = (np.take(x, bands)[:, None, None] for x in (source.scales, source.offsets))
        return (values * scale + offset).reshape(shape)
