"""Lowering the order where a stencil would reach across a strong contrast.

Its far weights would drive air by the pressure in water, or shear rock by the slip of a fluid. The
stencil is a sum of odd differences, and the one of order 2k + 1 a sum of parts that each span k + 1
cells. Leaving out a part for both variables of a pair keeps energy, totals and uniform states.
"""

from typing import NamedTuple

import numpy as np

from parhyp.grid.boundary_data import Indices
from parhyp.grid.distributed import Grid, Planes
from parhyp.grid.mesh import Array
from parhyp.schemes.staggered.axis import Axis
from parhyp.schemes.staggered.differences import parts
from parhyp.schemes.staggered.medium import STRONG, Materials
from parhyp.schemes.staggered.system import Coupling, System


class Patch(NamedTuple):
    """What is added to some rows `(j, i)` of a coupling's difference, `[row, offset]`."""

    rows: tuple[Indices, Indices]
    offsets: range
    weights: Array


def patches(
    system: System, grid: Grid, materials: Materials, axes: list[Axis]
) -> dict[Coupling, Patch]:
    """Collective. For this rank's rows."""
    planes = Planes(grid, system.law.size)
    planes.interior[...] = [materials.stiffness[k, k] for k in range(system.law.size)]
    planes.exchanging()()
    found = {}
    for c in system.couplings:
        to_face, line = system.on_face[c.driven][c.axis], axes[c.axis]
        pair = (c.driven, c.driver) if to_face else (c.driver, c.driven)
        faces, centres = (_as_lines(grid, planes.ghosted[k], c.axis) for k in pair)
        lines, index, weights = _left_out(line, grid, c.axis, faces, centres, to_face)
        weights /= line.norm(to_face, index + grid.owned[c.axis].start)[:, None]
        rows = (lines, index) if c.axis == 0 else (index, lines)
        found[c] = Patch(rows, line.difference(to_face).offsets, weights)
    return found


def _as_lines(grid: Grid, ghosted: Array, axis: int) -> Array:
    """`[own line, index along the axis, with its ghosts]`"""
    margin = grid.margins[1 - axis]
    lines = ghosted if axis == 0 else ghosted.T
    return lines[margin : len(lines) - margin]


def _left_out(
    line: Axis, grid: Grid, axis: int, faces: Array, centres: Array, to_face: bool
) -> tuple[Indices, Indices, Array]:
    """The lines and indices of the rows that lose a part, and what that adds to their weights."""
    width, count, left_out = grid.width, len(grid.owned[axis]), []
    first = np.arange(faces.shape[1]) - width + grid.owned[axis].start
    touched = np.zeros((len(faces), count), bool)
    for k, part in enumerate(parts(line.weights)[1:], start=1):
        is_cut = _is_strong(faces, k + 2) | _is_strong(centres, k + 1)
        if not grid.mesh.periodic[axis]:
            is_cut &= (first >= 0) & (first + k < line.cells)
        for place, entries in enumerate(part.T if to_face else -part):
            is_in_part = is_cut[:, width - place :][:, :count]
            left_out.append((is_in_part, place, entries))
            touched |= is_in_part
    rows, offsets = np.nonzero(touched), line.difference(to_face).offsets
    weights = np.zeros((len(rows[0]), len(offsets)))
    for is_in_part, place, entries in left_out:
        column = offsets.index(-place)
        weights[:, column : column + len(entries)] += is_in_part[rows][:, None] * entries
    return *rows, weights


def _is_strong(values: Array, length: int) -> np.ndarray:
    """Whether the run of so many values that starts at each one holds a strong contrast."""
    low = high = values
    for shift in range(1, length):
        further = np.pad(values[:, shift:], [(0, 0), (0, shift)], mode="edge")
        low, high = np.minimum(low, further), np.maximum(high, further)
    return high > STRONG * low
