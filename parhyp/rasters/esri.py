"""ESRI's ASCII grid: a header of keys and numbers, then the rows from north to south."""

from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from parhyp.errors import InputError
from parhyp.rasters.line import Array

# How far the first value lies from the origin, in cells. GeoClaw's files say "lower".
_ORIGINS = {"llcorner": 0.5, "llcenter": 0.0, "llcentre": 0.0, "lower": 0.0}
_KEYS = {"ncols", "nrows", "cellsize", "dx", "dy", "nodata_value", "nodata"}
_KEYS |= {axis + origin for axis in "xy" for origin in _ORIGINS}
_NO_DATA = -9999.0  # the format's default

Words = tuple[int, list[str]]  # a line's number and its words


def read_esri(file: Path) -> dict[str, Any]:
    """The arguments of a `DataArray`."""
    with file.open(encoding="utf-8-sig", errors="replace") as stream:
        lines = ((k, words) for k, line in enumerate(stream, 1) if (words := line.split()))
        header, rows = _header(file, lines)
        y, x = _coordinates(file, header, "y", "nrows"), _coordinates(file, header, "x", "ncols")
        values = np.concatenate([[], *(_numbers(file, *row) for row in rows)])
    if values.size != x.size * y.size:
        raise InputError(
            f"{file} has {values.size} values, but its header says {y.size} rows of {x.size}"
        )
    values[values == header.get("nodata_value", header.get("nodata", _NO_DATA))] = np.nan
    units = _units(file)
    coords = {"y": ("y", y[::-1], units), "x": ("x", x, dict(units))}
    return dict(data=values.reshape(y.size, x.size), coords=coords, dims=("y", "x"), name=file.stem)


def _header(file: Path, lines: Iterator[Words]) -> tuple[dict[str, float], Iterable[Words]]:
    """Its entries, and the lines after it. GeoClaw writes the number before the key."""
    header: dict[str, float] = {}
    rest: Iterable[Words] = ()
    for number, words in lines:
        keys = [word for word in words if word.lower() in _KEYS]
        if len(keys) != 1 or len(words) != 2:
            rest = chain([(number, words)], lines)
            break
        words.remove(keys[0])
        [header[keys[0].lower()]] = _numbers(file, number, words)
    if not header:
        raise InputError(
            f"{file} is no GeoTIFF, NetCDF or ESRI ASCII file; the last is UTF-8 text that starts "
            "with a line such as `ncols 100`"
        )
    return header, rest


def _coordinates(file: Path, header: dict[str, float], axis: str, count: str) -> Array:
    origin = next((name for name in _ORIGINS if axis + name in header), "llcorner")
    keys = count, f"d{axis}" if f"d{axis}" in header else "cellsize", axis + origin
    if missing := [key for key in keys if key not in header]:
        raise InputError(f"the header of {file} lacks a line with {missing[0]} and one number")
    n, step, start = (header[key] for key in keys)
    if not (1 <= n <= file.stat().st_size and n % 1 == 0 and step > 0):
        raise InputError(
            f"the header of {file} has {count} {n:g} and {keys[1]} {step:g}; give the number of "
            "values along that axis, and a size above 0"
        )
    return start + step * (np.arange(n, dtype=float) + _ORIGINS[origin])


def _numbers(file: Path, line: int, words: list[str]) -> Array:
    try:
        return np.array(words, dtype=float)
    except ValueError as error:
        raise InputError(
            f"line {line} of {file}: {str(error)[:80]}; write numbers with a decimal point, and "
            "spaces between them"
        ) from None


def _units(file: Path) -> dict[str, str]:
    """From the coordinate system in the file beside it, if there is one."""
    beside = file.with_suffix(".prj")
    text = beside.read_text("utf-8-sig", "replace").upper().split() if beside.is_file() else []
    is_geographic = bool(text) and (text[0].startswith("GEOG") or text[1:2] == ["GEOGRAPHIC"])
    return {"units": "degrees"} if is_geographic else {}
