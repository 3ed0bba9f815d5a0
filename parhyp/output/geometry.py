"""Where a result's unknowns truly lie and what they stand for, be it in memory or in a file."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.grid import metrics
from parhyp.grid.cuts import Cuts, Indices
from parhyp.grid.layout import Site, cell_layout
from parhyp.grid.mesh import Array, Mesh

Window = tuple[slice, ...]
Lines = Sequence[Any]  # the indices along (x[, y]), each in rising order
Difference = tuple[str, str]  # what an earlier run has, and what this one has

_MAP_ROUNDING = 1e-11  # of the largest coordinate
_CUT_ROUNDING = 1e-7  # of a cell


@dataclass(frozen=True)
class Outline:
    """What kind of geometry a run has."""

    bounds: tuple[tuple[float, float], ...] = field(compare=False)  # of the true positions
    is_mapped: bool = False
    is_curved: bool = False  # whether a mapping does more than stretch the axes
    obstacles: tuple[str, ...] = ()

    @staticmethod
    def of(mesh: Mesh) -> "Outline":
        is_curved = mesh.mapping is not None and mesh.ndim > 1 and not mesh.mapping.is_aligned
        names = mesh.cuts.names if mesh.cuts else ()
        return Outline(mesh.bounds, mesh.mapping is not None, is_curved, names)

    @property
    def is_plain(self) -> bool:
        return not (self.is_mapped or self.obstacles)


def lines_of(window: Window) -> list[Indices]:
    return [np.arange(part.start, part.stop) for part in reversed(window)]


class Geometry:
    """Any rank can ask for any part of it. Arrays are `[(coordinate,) (j,) i]`."""

    def __init__(self, mesh: Mesh, outline: Outline | None = None) -> None:
        self.mesh, self.outline = mesh, outline or Outline.of(mesh)

    @property
    def cuts(self) -> Cuts | None:
        return self.mesh.cuts

    def points(self, site: Site, lines: Lines) -> Array:
        """The images of the unknowns' centres."""
        return np.array(self.mesh.points(site, lines))

    def corners(self, lines: Lines) -> Array:
        along = (self.mesh.coordinate(axis, np.array(k, float)) for axis, k in enumerate(lines))
        return np.array(self.mesh.image(*np.meshgrid(*along)))

    def volumes(self, site: Site, lines: Lines) -> Array:
        """Of the fluid."""
        return metrics.volumes(self.mesh, site, lines)

    def fluid(self, lines: Lines) -> Array:
        """The share of each cell that is not solid."""
        if not (cuts := self.cuts):
            return np.ones([len(line) for line in reversed(lines)])
        return cuts.fluid_share(self._numbers(lines))

    def is_solid(self, lines: Lines) -> NDArray[np.bool_]:
        """Of any site: whether a solid cell owns the unknown."""
        return self.fluid(lines) == 0

    def centroids(self, site: Site, lines: Lines) -> Array:
        """The `points`, but in a cut cell the centroid of its fluid."""
        points = self.points(site, lines)
        if (cuts := self.cuts) and site.places == cell_layout(2)[0].places:
            found = cuts.index(self._numbers(lines))
            if (is_cut := found >= 0).any():
                index = np.array(np.meshgrid(*lines))[:, is_cut]
                moved = self.between_corners(index + cuts.centroids[:, found[is_cut]])
                points[:, is_cut] += moved - self.between_corners(index + 0.5)
        return points

    def between_corners(self, places: Array) -> Array:
        """The positions of places `[axis, ...]` in cell widths, were all faces straight."""
        lows = [
            np.floor(x).clip(0, n - 1).astype(np.intp)
            for x, n in zip(places, self.mesh.cells, strict=True)
        ]
        lines = [np.union1d(low, low + 1) for low in lows]
        firsts = [np.searchsorted(line, low) for line, low in zip(lines, lows, strict=True)]
        corners, found = self.corners(lines), np.zeros(places.shape)
        for steps in itertools.product((0, 1), repeat=len(lows)):
            parts = zip(places, lows, steps, strict=True)
            weight = np.prod([x - low if up else 1 - (x - low) for x, low, up in parts], axis=0)
            index = [first + up for first, up in zip(firsts, steps, strict=True)]
            found += weight * corners[:, *index[::-1]]
        return found

    def period(self, axis: int) -> Array:
        """From the low side of a periodic axis to its high side; zero for another axis."""
        lines = [[0, n] if k == axis else [0] for k, n in enumerate(self.mesh.cells)]
        return np.diff(self.corners(lines).reshape(-1, 2))[:, 0] * self.mesh.periodic[axis]

    def other_mapping(self, ours: "Geometry", lines: Lines) -> Difference | None:
        """How that of another run on as many cells differs in these, by more than rounding."""
        if self.outline.is_mapped != ours.outline.is_mapped:
            kinds = "a Mapped domain", "a plain one"
            return kinds if self.outline.is_mapped else ("a plain domain", "a Mapped one")
        if not self.outline.is_mapped or not all(map(len, lines)):
            return None
        [cells], rims = cell_layout(self.mesh.ndim), [np.append(k, k[-1] + 1) for k in lines]
        noise = _MAP_ROUNDING * np.abs(self.outline.bounds).max()
        for read in (lambda of: of.corners(rims), lambda of: of.points(cells, lines)):
            old, new = (read(of).reshape(self.mesh.ndim, -1) for of in (self, ours))
            if (misses := abs(old - new).max(axis=0)).max() > noise:
                was, now = (
                    ", ".join(f"{x:.12g}" for x in y[:, misses.argmax()]) for y in (old, new)
                )
                return f"a mapping with a point at ({was})", f"another, with that at ({now})"
        return None

    def other_bodies(self, ours: "Geometry") -> Difference | None:
        """Likewise for the obstacles' names and shapes, on the whole grid."""
        names = [sorted(of.outline.obstacles) for of in (self, ours)]
        if names[0] != names[1]:
            was, now = (f"the obstacles {', '.join(k)}" if k else "no obstacles" for k in names)
            return was, now
        if not ((old := self.cuts) and (new := ours.cuts)):
            return None
        for name in names[0]:
            if not np.allclose(_extent(old, name), _extent(new, name), 0, _CUT_ROUNDING):
                return f"one shape of the obstacle {name}", "another"
        cells = np.union1d(old.cells, new.cells)
        is_same = np.allclose(_moments(old, cells), _moments(new, cells), 0, _CUT_ROUNDING)
        ends = np.union1d(old.solid_runs, new.solid_runs)
        if not is_same or (old.is_solid(ends) != new.is_solid(ends)).any():
            return f"one shape of {' or '.join(names[0])}", "another"
        return None

    def _numbers(self, lines: Lines) -> Indices:
        i, j = (np.clip(k, 0, n - 1) for k, n in zip(lines, self.mesh.cells, strict=True))
        return (j[:, None] * self.mesh.cells[0] + i).astype(np.intp)


def _extent(cuts: Cuts, name: str) -> Array:
    """The box around a body's walls."""
    ends = cuts.placed_segments[..., cuts.kinds == cuts.names.index(name)]
    return np.array([ends.max((0, 2), initial=-1), ends.min((0, 2), initial=max(cuts.shape) + 1)])


def _moments(cuts: Cuts, cells: Indices) -> Array:
    centroids = np.append(cuts.centroids, [[0.5], [0.5]], axis=1)[:, cuts.index(cells)]
    return cuts.fluid_share(cells) * np.vstack([np.ones(len(cells)), centroids])
