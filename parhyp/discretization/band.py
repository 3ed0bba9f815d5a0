"""The cells near obstacles, where finite volumes on polygons act in a scheme's place.

A scheme's own formulas see the band's faces closed, and read what passes them from fields.
"""

from collections.abc import Callable, Sequence
from enum import IntEnum
from typing import Protocol

import numpy as np

from parhyp.discretization.geometry import Balance, Geometry
from parhyp.formulas import where
from parhyp.grid.cuts import Indices, found_in
from parhyp.grid.distributed import Grid
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.patch import grown
from parhyp.kernels import GridInput, aligned_zeros


class Zone(IntEnum):
    """From the open flow towards a body."""

    FAR = 0
    RIM = 1  # it has a face in common with the band, or at least a corner
    BAND = 2
    CORE = 3  # so near that it has a mean alone, and no nodes
    SOLID = 4


ZONES = GridInput("zones", 1)
[ZONE] = ZONES.read()
TRANSPORT, DIFFUSION = ("rate along x", "rate along y"), "diffusion"  # the names of its fields
_CORE, _STRIP = 2, 2  # cells


class Supplier(Protocol):
    """Writes the fields that stand for the band."""

    def supplying(self, inputs: Sequence[object], state: Array) -> Callable[[], None] | None:
        """What must run before a kernel with these inputs reads this state. It is collective."""

    def outdate(self) -> None:
        """Say that the next kernel begins a new step."""


def first_unused(site: Site) -> Zone:
    return Zone.SOLID if site.name == "cells" else Zone.CORE


def gain_field(name: str, size: int) -> GridInput:
    return GridInput(f"the band's {name}", size)


def outside_band(balance: Balance) -> Balance:
    """With the band's faces closed, and nothing within its cells."""
    axis, entering, leaving, within = balance
    is_closed = (ZONE >= Zone.BAND) | (ZONE.shift(axis, -1) >= Zone.BAND)
    entering, leaving = (where(is_closed, 0, flux) for flux in (entering, leaving))
    return Balance(axis, entering, leaving, where(ZONE >= Zone.BAND, 0, within))


def with_band(geometry: Geometry, balance: Balance) -> Balance:
    """That, plus what the band's own step gives the cell."""
    axis, entering, leaving, within = outside_band(balance)
    rate = gain_field(TRANSPORT[axis], len(entering)).read()
    return Balance(
        axis, entering, leaving, within + geometry.difference(rate, axis) / geometry.stretch(axis)
    )


def band_cells(grid: Grid, more: int = 0) -> Indices:
    """Their numbers. It is so wide that no stencil outside it reads what a body has changed."""
    mesh, width = grid.mesh, max(grid.width, 3) if len(grid.layout) == 1 else grid.width + _CORE
    numbers = _near_bodies(grid, width)
    # It takes in what it would leave of a strip along a side, where waves could grow.
    for axis in (k for k in range(2) if not mesh.periodic[k]):
        for _ in range(_STRIP):
            index, stride = np.divmod(numbers, mesh.cells[0])[1 - axis], mesh.cells[0] ** axis
            for gap, step in (index, -stride), (mesh.cells[axis] - 1 - index, stride):
                numbers = np.concatenate(
                    [numbers, numbers[: len(gap)][(gap > 0) & (gap <= _STRIP)] + step]
                )
    return grown(mesh, np.unique(numbers), more)


def zones(grid: Grid) -> Array:
    """The array behind `ZONES`. A ghost beyond a side is in the zone of its image."""
    mesh, cells = grid.mesh, grid.layout[0]
    assert mesh.cuts
    spans = zip(grid.owned, grid.margins, strict=True)
    lines = (np.arange(own.start - margin, own.stop + margin) for own, margin in spans)
    i, j = (mesh.folded(cells, axis, line) for axis, line in enumerate(lines))
    numbers, values = j[:, None] * mesh.cells[0] + i, aligned_zeros((len(j), len(i), 1))
    for members in band_cells(grid, 1), band_cells(grid), _near_bodies(grid, _CORE):
        values[..., 0] += found_in(members, numbers) >= 0
    values[mesh.cuts.is_solid(numbers)] = Zone.SOLID
    return values


def _near_bodies(grid: Grid, layers: int) -> Indices:
    assert grid.mesh.cuts
    return grown(grid.mesh, grid.mesh.cuts.cells, layers)
