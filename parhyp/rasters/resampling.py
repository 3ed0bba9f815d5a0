"""A raster over a domain, read in windows and averaged over cells."""

import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from parhyp.errors import InputError, real_array
from parhyp.rasters.labels import is_marked_nodal, no_data_values, oriented
from parhyp.rasters.line import Array, Line

_FILL = 1e30  # a value beyond this is some format's mark for no data
_USUAL_MARKS = (-9999, -32767, -32768, -99999)  # for no data, which a file may fail to declare
_TILES = 16  # along an axis, so that a rank reads little beyond its own cells
_LEAST_ACROSS, _MOST_ACROSS = 6, 1024  # a tile's least cells, and its most pixels or cells


class Raster:
    """Lists run (x[, y]) and arrays `[(j,) i]`. Nothing is read until a mean is asked for.

    `title` opens complaints, like "bottom". A `signed` quantity may pass through zero. The values
    inside must pass the `check`, and may have to be `positive`, before a mean can hide them.
    """

    def __init__(
        self,
        title: str,
        data: Any,
        domain: Sequence[tuple[float, float]],
        *,
        signed: bool = False,
        positive: bool = False,
        or_zero: bool = False,
        check: Callable[[Array], None] = lambda values: None,
    ) -> None:
        self._title, self._check = f"the raster for {title}", check
        self._signed, self._positive, self._or_zero = signed, positive, or_zero
        self._data, coordinates = oriented(self._title, data, len(domain))
        self.lines = [Line(self._title, *pair) for pair in zip(coordinates, domain, strict=True)]
        if self._data.dtype.kind not in "biuf":
            raise InputError(f"{self._title} holds {self._data.dtype}; give real numbers")
        if not all(line.covers for line in self.lines):
            raise InputError(self._shortfall())
        on_sides = all(line.has_points_on_sides for line in self.lines)
        self.is_nodal = is_marked_nodal(data) or on_sides

    def means(
        self,
        faces: Sequence[Array],
        window: Sequence[slice],
        *,
        linear: bool,
        of: Callable[..., Array] | None = None,
    ) -> Array:
        """Over a window of the cells between these faces, of the pixels or of their interpolant.

        Cells that consist of whole pixels always take the mean of those. With `of`, the means are
        of the quantities `of(values, x[, y])`, which gets the coordinates along each axis.
        """
        weights = [
            line.weights(x[:-1][own], x[1:][own], linear=linear and not line.is_aligned(x))
            for line, x, own in zip(self.lines, faces, window, strict=True)
        ]
        return self._weighted(weights, of)

    def at(self, *along: Array) -> Array:
        """The interpolant at all combinations of these coordinates."""
        pairs = zip(self.lines, along, strict=True)
        return self._weighted([line.weights(x, x, linear=True) for line, x in pairs], None)

    def tile_shape(self, cells: Sequence[int]) -> list[int]:
        """How many of these cells to read at once along each axis, whatever the ranks."""
        return [
            max(
                min(
                    max(-(-n // _TILES), _LEAST_ACROSS),
                    _MOST_ACROSS * n // max(len(line.inside), n),
                ),
                1,
            )
            for line, n in zip(self.lines, cells, strict=True)
        ]

    def tiles(self, cells: Sequence[int]) -> list[tuple[slice, ...]]:
        along = (
            [slice(k, min(k + size, n)) for k in range(0, n, size)]
            for n, size in zip(cells, self.tile_shape(cells), strict=True)
        )
        return list(itertools.product(*along))

    def _weighted(self, weights: Sequence[Any], of: Callable[..., Array] | None) -> Array:
        # Two more points on each side give the slope with which an edge is continued.
        window = [
            range(
                max(each.indices.min() - 2, line.inside.start - 1),
                min(each.indices.max() + 3, line.inside.stop + 1),
            )
            for each, line in zip(weights, self.lines, strict=True)
        ]
        values = self._read(window)
        if of is None:
            planes = self._continued(values, window)[None]
        else:
            # They are formed inside alone, and held beyond.
            kept = [np.clip(own, x.inside[0], x.inside[-1]) for own, x in self._paired(window)]
            own = np.ix_(*[k - part.start for k, part in zip(kept, window, strict=True)][::-1])
            planes = of(values[own], *(line.points[k] for k, line in self._paired(kept)))
        results = []
        for plane in planes:
            mean = plane
            for each, part in zip(weights, window, strict=True):
                mean = each[:, part.start : part.stop] @ mean.T
            results.append(mean.clip(plane.min(), plane.max()))  # what is uniform stays so
        return results[0] if of is None else np.array(results)

    def _paired(self, along: Sequence[Any]) -> list[tuple[Any, Line]]:
        return list(zip(along, self.lines, strict=True))

    def _read(self, window: Sequence[range]) -> Array:
        """The values of these points. Outside the domain, any that are missing or bad are NaN."""
        stored, pads, inner = [], [], []
        for part, line in self._paired(window)[::-1]:
            n = len(line.points) - 2
            start, stop = max(part.start - 1, 0), min(part.stop - 1, n)
            stored.append(slice(n - stop, n - start) if line.falls else slice(start, stop))
            pads.append((start + 1 - part.start, part.stop - 1 - stop))
            inner.append(
                slice(max(line.inside.start - part.start, 0), line.inside.stop - part.start)
            )
        try:
            given = np.asarray(self._data.variable[tuple(stored)].values)
        except OSError as error:
            raise InputError(f"cannot read {self._title}: {error.__cause__ or error}") from error
        values = given.astype(float)
        values[~(abs(values) < _FILL) | np.isin(given, no_data_values(self._data))] = np.nan
        for mark in _USUAL_MARKS if self._signed else ():
            is_marked = values == mark
            if is_marked.any() and not (abs(values[~is_marked] / mark - 1) < 0.1).any():
                values[is_marked] = np.nan  # no trench is that alone
        flips = [-1 - axis for axis, line in enumerate(self.lines) if line.falls]
        values = np.pad(np.flip(values, tuple(flips)), pads, constant_values=np.nan)

        along = [line.points[part] for part, line in self._paired(window)]
        position = [x[*inner] for x in np.meshgrid(*along, copy=False)]
        if (gaps := np.isnan(values[*inner])).any():
            place = ", ".join(
                f"{a} = {x[gaps][0]:.10g}" for a, x in zip("xy", position, strict=False)
            )
            raise InputError(
                f"{self._title} has no data at {place}, inside the domain; fill the gaps, as with "
                "`.fillna`, or choose a domain without them"
            )
        self._check(values[*inner])
        if self._positive:
            name = f"{self._title} holds a value"
            real_array(name, values[*inner], position, positive=True, or_zero=self._or_zero)
            values[values < 0] = np.nan
        return values

    def _continued(self, values: Array, window: Sequence[range]) -> Array:
        """With each NaN replaced from inside, along the lesser of the two nearest slopes."""
        for axis, (part, line) in enumerate(self._paired(window)):
            rows, x = values.swapaxes(0, -1 - axis), line.points[part]
            for end, inward in (0, 1), (-1, -1):
                if part[end] in line.inside:
                    continue
                near = [end + inward * k for k in (1, 2, 3)[: len(line.inside)]]
                slopes = [(rows[a] - rows[b]) / (x[a] - x[b]) for a, b in itertools.pairwise(near)]
                edge, slope = rows[near[0]], lesser(slopes[0], slopes[-1]) if slopes else 0
                beyond = edge + slope * (x[end] - x[near[0]])
                beyond = beyond if self._signed else np.where(beyond * edge > 0, beyond, 0)
                rows[end] = np.where(np.isnan(rows[end]), beyond + 0 * edge, rows[end])
        return values

    def _shortfall(self) -> str:
        spans = [(line.edges[0], line.edges[-1]) for line in self.lines]
        ours, wanted = (
            " and ".join(
                f"{a} = {x[0]:.10g} to {x[1]:.10g}" for a, x in zip("xy", each, strict=False)
            )
            for each in (spans, [line.span for line in self.lines])
        )
        fit = [
            all(abs(x).max() <= most for x, most in zip(np.array(each), (361, 91), strict=False))
            for each in (spans, [line.span for line in self.lines])
        ]
        hint = ". One of them seems to be in degrees; give both in metres" * (fit[0] != fit[1])
        return (
            f"{self._title} covers {ours}, but the domain is {wanted}; "
            f"give a domain inside it{hint}"
        )


def lesser(a: Array, b: Array) -> Array:
    """The one that is nearer to zero, or zero if their signs differ."""
    return np.where(a * b > 0, np.where(abs(a) < abs(b), a, b), 0.0)
