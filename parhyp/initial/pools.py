"""Water that stands in the hollows of a bottom is remapped by its level, so that it stays still.

Arrays are `[(j,) i]` on the cells of the data.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from parhyp.equations import Law
from parhyp.equations.water import depth_unit, flow_units, gravity
from parhyp.grid.layout import CELL, Place
from parhyp.grid.mesh import Array
from parhyp.initial.limiter import Limiter
from parhyp.initial.overlap import cut
from parhyp.initial.remap import Remap

FILM = 1e-6  # a depth up to this says nothing about a level
ROUNDING = 1e-14  # of the largest height: a depth below this is none
_SLOW = 0.1  # a Froude number
_LEVEL = 1e-11  # of the largest height: a lesser difference is none


def bed_under_depth(depth: Array, readings: Iterable[Array]) -> Array | None:
    """The reading of the bottom over which the water is most level; in doubt, the first.

    It is None if the depth is the smoother of the two, as in a sheet of water over bumps.
    """
    is_wet, beds = depth > FILM, [bed for bed in readings if np.isfinite(bed).all()]
    noise = _LEVEL * (depth.max() + abs(beds[0]).max())

    def unevenness(level: Array) -> tuple[int, float]:
        steps = np.concatenate([abs(a - b)[c & d] for (a, b), (c, d) in _pairs(level, is_wet)])
        return int((steps > noise).sum()), float(steps.sum())

    best = beds[0]
    for bed in beds[1:]:
        (count, size), (least, smallest) = unevenness(depth + bed), unevenness(depth + best)
        if count < least or (least and size < smallest / 10):
            best = bed
    is_more_level = unevenness(depth + best)[0] < unevenness(depth)[0]
    is_smoother = _roughness(depth + best) < _roughness(depth)
    return best if is_more_level or is_smoother or not is_wet.all() else None


def bed_under_level(level: Array, readings: Iterable[Array]) -> Array | None:
    """The reading of the bottom that the level follows on land, if it does so."""
    bed = max(readings, key=lambda bed: np.sum(abs(level - bed) <= FILM))
    land, water = level[abs(level - bed) <= FILM], level[level - bed > FILM]
    lowest = min(land.min(initial=np.inf), water.min(initial=np.inf))
    return bed if land.max(initial=-np.inf) > lowest + FILM and np.isfinite(bed).all() else None


class Pools:
    """A pool's cell is wet, and the surface falls to no neighbour by over twice its depth.

    Its level reaches under the land around it, up to halfway to any ground that is lower and dry,
    or that water runs down. There the depth is remapped, as it is over a flat bottom.
    """

    def __init__(self, law: Law, remap: Remap, bed: Array) -> None:
        from scipy.ndimage import distance_transform_edt as distance_to_false

        cells = (CELL,) * bed.ndim
        q = remap.data[cells]
        level, is_wet = q[0] + bed, q[0] > FILM
        is_pool = is_wet.copy()
        for (low, high), (a, b), (first, second) in _pairs(level, bed - q[0], is_pool):
            first &= high >= a
            second &= low >= b
        self._levelled, self._remap = is_pool, remap
        if not is_pool.any():
            return
        away, nearest = distance_to_false(~is_pool, return_indices=True)
        reaching = level[*nearest]
        is_apart = ~is_pool & (is_wet | (bed < reaching - 2 * FILM))
        self._levelled = away < (distance_to_false(~is_apart) if is_apart.any() else np.inf)
        level = np.where(self._levelled, reaching, level)

        self._flows = np.array([unit.value for unit in flow_units(law)], bool)
        self._tracers = ~self._flows & [not unit.value for unit in depth_unit(law)]
        self._g = law.evaluate([gravity(law)], law.sample[1]).item()
        self._datum = level.min() - (np.ptp(level) or 1)
        self._noise = ROUNDING * max(abs(self._datum), abs(bed).max())
        self._film = q[0].min() * (not is_wet.all())  # some schemes need one on land
        w = np.where(self._levelled, q[:, *nearest], q)
        w = w / np.maximum(w[0], FILM)
        w[0], w[self._flows] = level - self._datum, 0
        self._remap = replace(remap, data={cells: w}, limiter=Limiter(law, w, conserved=False))

    def levelled(
        self, q: Array, places: tuple[Place, ...], wanted: list[range], bottom: Array
    ) -> Array:
        """The conserved unknowns `q` of the remap by depth, with the pools at their level."""
        within = self._levelled
        for axis, (place, own) in enumerate(zip(places, wanted, strict=True)):
            place = Place(place.centre, place.averaged and not self._remap.to_points)
            pieces = cut(self._remap.old, self._remap.new, axis, place)
            pieces = pieces[(pieces.unknown >= own.start) & (pieces.unknown < own.stop)]
            starts = np.searchsorted(pieces.unknown, own)
            within = np.logical_and.reduceat(within.take(pieces.cell, -1 - axis), starts, -1 - axis)
        if not within.any():
            return q
        w = self._remap.onto(places, wanted)
        depth = w[0] + self._datum - bottom
        depth = np.maximum(depth * (depth > self._noise), self._film)
        ratio = depth / np.maximum(q[0], 1e-100)
        new = np.where(ratio < 2, ratio * q, depth * w)  # tracers keep their concentrations
        new[0] = depth
        # The discharge stays, unless a speed would more than double and be no longer slow.
        flows = q[self._flows]
        most = np.maximum(2 * ratio * abs(flows), _SLOW * depth * np.sqrt(self._g * depth))
        new[self._flows] = flows.clip(-most, most)
        return np.where(within, new, q)


def _pairs(*arrays: NDArray) -> Iterator[list[tuple[NDArray, NDArray]]]:
    """For each axis, views of the lower and the upper of all neighbours in each array."""
    for axis in range(arrays[0].ndim):
        yield [(x.swapaxes(0, axis)[:-1], x.swapaxes(0, axis)[1:]) for x in arrays]


def _roughness(values: Array) -> float:
    return sum(abs(np.diff(values, 2, axis)).sum() for axis in range(values.ndim))
