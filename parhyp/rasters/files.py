"""Opening a raster file, whose kind is told by its first bytes."""

import os
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from parhyp.errors import InputError, ParhypError
from parhyp.rasters.esri import read_esri

_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_CLASSIC_NETCDF, _HDF5 = b"CDF", b"\x89HDF"
_COARSEST_DEGREES = 0.1


def raster(path: str | os.PathLike[str]) -> Any:
    """A GeoTIFF, ESRI ASCII or NetCDF file as an `xarray.DataArray`, with NaN for no data.

    It serves wherever an array does. The values of a GeoTIFF or NetCDF file are read when needed.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"raster is given a {type(path).__name__}; give the path of a file")
    file, xarray = Path(path).expanduser().absolute(), _package("xarray")
    try:
        with file.open("rb") as stream:
            start = stream.read(4)
        if start in _TIFF:
            _package("rasterio")
            data = import_module("parhyp.rasters.geotiff").open_geotiff(file)
        elif start.startswith((_CLASSIC_NETCDF, _HDF5)):
            data = _open_netcdf(xarray, file, start)
        else:
            data = xarray.DataArray(**read_esri(file))
    except ParhypError:
        raise
    except (OSError, ValueError, TypeError, IndexError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read the raster {path}: {reason}") from error
    lines = [data[dim] for dim in data.dims[-2:] if dim in data.coords]
    if len(lines) == 2 and all(map(_seems_degrees, lines)) and abs(lines[0]).max() <= 90:
        for line in lines:
            line.attrs["units"] = "degrees"
    return data


def _open_netcdf(xarray: Any, file: Path, start: bytes) -> Any:
    if start == _HDF5:
        _package("h5netcdf")
    engine = "h5netcdf" if start == _HDF5 else "scipy"
    dataset = xarray.open_dataset(file, engine=engine, decode_coords="all")
    most = max((each.ndim for each in dataset.data_vars.values()), default=0)
    names = [name for name, each in dataset.data_vars.items() if each.ndim == most > 0]
    if len(names) != 1:
        raise InputError(
            f"{file} has the variables {list(dataset.data_vars)}; choose one with "
            "`xarray.open_dataset(path)[name]`"
        )
    data = dataset[names[0]]
    if "node_offset" in dataset.attrs:
        data.attrs.setdefault("node_offset", dataset.attrs["node_offset"])
    return data


def _seems_degrees(line: Any) -> bool:
    """A file may name no units. A model in metres that is this small would lie at the origin."""
    if "units" in line.attrs or line.size < 2 or line.dtype.kind != "f":
        return False
    size, extent = abs(line.values), np.ptp(line.values)
    return bool(extent < size.min() <= 360 and extent / (line.size - 1) <= _COARSEST_DEGREES)


def _package(name: str) -> Any:
    try:
        return import_module(name)
    except ImportError as error:
        raise InputError(f"raster needs the package {name}; install it ({error})") from None
