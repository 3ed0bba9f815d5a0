"""Rasters among the initial data, turned into arrays that cover the domain."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from parhyp.equations import Law
from parhyp.equations.water import has_bottom
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.grid.cell_data import Domain
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.raster_field import faces_of
from parhyp.grid.sampling import Sampler
from parhyp.grid.water_level import as_depth
from parhyp.initial.bed import Bed
from parhyp.initial.pools import FILM
from parhyp.initial.sharing import merge, own_part
from parhyp.parallel import together
from parhyp.rasters import Raster, is_raster, without_labels

_FINEST = 4  # pixels to a cell along an axis, up to which they are kept as they are


def rasters_in(initial: Mapping[str, Any], law: Law, domain: Domain) -> dict[str, Raster]:
    """By the names of the variables, or `eta`."""
    return {
        name: Raster(
            f"initial {name}",
            value,
            domain,
            signed=name not in law.positive_names,
            positive=name in law.positive_names,
            or_zero=law.dries,
        )
        for name, value in _named(initial, law).items()
        if is_raster(value)
    }


def as_arrays(sampler: Sampler, initial: Mapping[str, Any]) -> tuple[dict[str, Any], list[Array]]:
    """Collective. The data with arrays for rasters, and the bottom beneath any of `h` or `eta`."""
    grid, law = sampler.grid, sampler.law
    with together(grid.comm):
        given = {name: without_labels(value) for name, value in _named(initial, law).items()}
        rasters = rasters_in(given, law, grid.mesh.domain)
        if not rasters:
            return given, []
        others = {name: value for name, value in given.items() if name not in rasters}
        cells = _common_cells(list(rasters.values()), others, grid.mesh.cells)
        faces, own = (
            faces_of(Mesh(grid.mesh.domain, cells, grid.mesh.periodic)),
            own_part(grid, cells),
        )
        arrays = {}
        for name, raster in rasters.items():
            bed = Bed(sampler) if name in ("h", "eta") and has_bottom(law) else None
            arrays[name] = planes = np.zeros((2 if bed else 1, *cells[::-1]))
            for tile in raster.tiles(cells):
                if all(part.start in mine for part, mine in zip(tile, own, strict=True)):
                    means = partial(raster.means, faces, tile, linear=True)
                    planes[:, *tile[::-1]] = _with_bed(name, means, bed) if bed else means()
    merged = {name: merge(grid, planes) for name, planes in arrays.items()}
    beds = [bed for planes in merged.values() for bed in planes[1:]]
    return given | {name: planes[0] for name, planes in merged.items()}, beds


def _named(initial: Mapping[str, Any], law: Law) -> dict[str, Any]:
    level = ["eta"] if "eta" in law.derived and as_depth("initial", initial, law) else []
    names = [*level, *law.primitive_names, *law.absent_names]
    is_plain = not any(is_raster(value) for value in initial.values())
    return dict(initial) if is_plain else choose_keys("variable in initial:", initial, names)


def _common_cells(
    rasters: Sequence[Raster], others: Mapping[str, Any], cells: Sequence[int]
) -> tuple[int, ...]:
    """Along each axis the rasters' own pixels if they fit the domain, or else the grid's cells."""
    natural = []
    for axis, n in enumerate(cells):
        lines = [raster.lines[axis] for raster in rasters]
        pixels, *differing = {len(line.inside) for line in lines}
        fits = not differing and pixels <= _FINEST * n and all(line.tiles_span for line in lines)
        natural.append(pixels if fits else n)
    for name, value in others.items():
        shape = () if value is None else real_array(f"initial gives {name}", value).shape[::-1]
        if len(shape) != len(cells):
            continue
        if any(n < min(pair) for n, *pair in zip(shape, natural, cells, strict=True)):
            raise InputError(
                f"initial gives {name} as an array that is coarser than the rasters beside it and "
                "than the grid; give it coordinates too, or give a number"
            )
        return shape
    return tuple(natural)


def _with_bed(name: str, means: Any, bed: Bed) -> Array:
    """The cells' data, and the bottom over which their depth has the level of the wet pixels."""

    def quantities(values: Array, *along: Array) -> Array:
        bottom = bed.at(*along)
        depth = values if name == "h" else values - bottom
        is_wet, is_bare = depth > FILM, abs(depth) <= FILM
        return np.array([bottom, is_wet, is_wet * (depth + bottom), is_wet * depth, is_bare])

    given, (bottom, wet, levels, depth, bare) = means(), means(of=quantities)
    level = np.divide(levels, wet, out=bottom.copy(), where=wet > 0)
    if name == "h":
        # An edge's continuation may have left a cell too little water to count as wet.
        given = np.where((wet > 0) == (given > FILM), given, depth)
        return np.array([given, np.where(wet > 0, level - given, bottom)])
    # What lies beyond a side may be land, which must not raise the level of still water.
    is_still = wet.any() and np.ptp(level[wet > 0]) <= FILM
    by_wet_pixels = (bare > 0) | ((wet > 0) & (is_still or bare.any()))
    return np.array([np.where(by_wet_pixels, level, given), level - depth])
