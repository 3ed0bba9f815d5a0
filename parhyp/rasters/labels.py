"""What the names, coordinates and attributes of a `DataArray` say."""

import sys
from collections.abc import Hashable
from typing import Any

import numpy as np

from parhyp.errors import InputError

_NAMES = (
    {"x", "east", "easting", "eastings", "lon", "long", "longitude", "projection_x_coordinate"},
    {"y", "north", "northing", "northings", "lat", "latitude", "projection_y_coordinate"},
)
_ANGLES = {"lon", "long", "longitude", "lat", "latitude"}


def is_labelled(value: object) -> bool:
    """Whether it is a `DataArray`, of which there is none until someone imports xarray."""
    return isinstance(value, getattr(sys.modules.get("xarray"), "DataArray", ()))


def is_raster(value: Any) -> bool:
    """Whether it is a `DataArray` with coordinates along a dimension."""
    return is_labelled(value) and any(each.size > 1 for each in value.coords.values())


def without_labels(value: Any) -> Any:
    """A `DataArray` that is no raster as an array `[j, i]`. Anything else stays as it is."""
    if not is_labelled(value) or is_raster(value):
        return value
    is_turned = value.ndim == 2 and (_axis(value.dims[0]) == 0 or _axis(value.dims[1]) == 1)
    return value.values.T if is_turned else value.values


def oriented(title: str, data: Any, ndim: int) -> tuple[Any, list[Any]]:
    """The raster with the dimensions `([y,] x)` and no others, and its coordinates (x[, y])."""
    spare = [dim for dim in data.dims if data.sizes[dim] == 1]
    spare.sort(key=lambda dim: {None: 0, 1: 1, 0: 2}[_axis(dim)])
    data = data.isel(dict.fromkeys(spare[: max(data.ndim - ndim, 0)], 0))
    if data.ndim != ndim:
        remedy = "choose a part with `.sel`" if data.ndim > ndim else "give one over y and x"
        raise InputError(f"{title} has the dimensions {data.dims} in a {ndim}D domain; {remedy}")
    lines = [_coordinate(title, data, dim) for dim in data.dims]
    axes = [_axis(line.name, line.attrs) for line in lines]
    if ndim == 2 and axes[0] == axes[1]:
        raise InputError(
            f"{title} has the dimensions {data.dims}; say which is x and which is y, with `.rename`"
        )
    if ndim == 2 and (axes[0] == 0 or axes[1] == 1):
        data, lines = data.transpose(), lines[::-1]
    if any(_is_angle(line, data) for line in lines):
        raise InputError(
            f"{title} has its coordinates in degrees; project it to metres, such as to its UTM "
            "zone with gdalwarp, and give the domain in those. If they are lengths after all, set "
            'the attribute `units` of both coordinates to "m"'
        )
    return data, lines[::-1]


def is_marked_nodal(data: Any) -> bool:
    """Whether its file has said that the values are those at points: as GDAL or as GMT do."""
    return data.attrs.get("AREA_OR_POINT") == "Point" or data.attrs.get("node_offset") == 0


def foreign_unit(data: Any) -> str | None:
    """That of its coordinates, if they name one that is neither the metre nor an angle."""
    units = (str(each.attrs.get("units", "")) for each in data.coords.values() if each.size > 1)
    words = "foot", "feet", "ft", "km", "kilomet", "mile"
    return next((unit for unit in units if any(word in unit.lower() for word in words)), None)


def no_data_values(data: Any) -> list[float]:
    """Those that its reader has named, but has not replaced by NaN, also as they are in `-z`."""
    given = (data.attrs.get(key) for key in ("_FillValue", "missing_value", "nodata"))
    marks = [float(x) for each in given for x in np.ravel(each) if isinstance(x, np.number)]
    return marks + [-x for x in marks if abs(x) >= 999]


def _coordinate(title: str, data: Any, dim: Hashable) -> Any:
    along = [each for each in data.coords.values() if each.dims == (dim,)]
    along = [each for each in along if each.name == dim or _axis(each.name, each.attrs) is not None]
    if not along:
        raise InputError(
            f"{title} has no coordinates along {dim!r}; give it some with `.assign_coords`, or "
            "give `.values` for an array that covers the domain"
        )
    return min(along, key=lambda c: (_axis(c.name, c.attrs) is None, _is_angle(c, data)))


def _axis(name: Hashable, attrs: Any = None) -> int | None:
    words = [name, *(attrs.get(key) for key in ("axis", "standard_name") if attrs)]
    found = (k for word in words for k in (0, 1) if str(word).lower() in _NAMES[k])
    return next(found, None)


def _is_angle(line: Any, data: Any) -> bool:
    if units := str(line.attrs.get("units", "")):
        return units.lower().startswith("deg")
    systems = (str(each.attrs.get("crs_wkt", "")) for each in data.coords.values())
    return str(line.name).lower() in _ANGLES or any(wkt.startswith("GEOG") for wkt in systems)
