"""The maps on which the hybrid operator or its closures would amplify waves.

The bounds come from long runs of sound on stretched, kinked and sheared grids, at orders 3 to 8.
"""

import numpy as np

from parhyp.grid import metrics
from parhyp.grid.cuts import Indices
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.quadrature import jacobian

_JUMP, _GROWTH = 1.7, 1.32  # the ratio of two neighbouring volumes: anywhere, and across a side
_SLANT = 30  # degrees between the grid lines at a side
_NEAR = 3  # cells
_CELLS = 2**18  # looked at at once


def roughness(mesh: Mesh) -> str | None:
    """The first fault in words. Every rank looks at the whole mesh."""
    last = mesh.cells[-1]
    rows = max(_CELLS // mesh.cells[0], 1) if mesh.ndim == 2 else last
    for start in range(0, last, rows) if mesh.mapping else ():
        lines = [*map(np.arange, mesh.cells[:-1]), np.arange(start, min(start + rows, last))]
        if found := _in_cells(mesh, np.array(np.meshgrid(*lines))):
            return found
    return None


def _steps(mesh: Mesh, index: Indices) -> list[Array]:
    return [metrics.step(mesh, cell_layout(mesh.ndim)[0], k, index) for k in range(mesh.ndim)]


def _in_cells(mesh: Mesh, index: Indices) -> str | None:
    steps, faults = _steps(mesh, index), []
    size, at_side = abs(jacobian(steps)), np.zeros(index[0].shape, bool)
    for axis, (n, periodic) in enumerate(zip(mesh.cells, mesh.periodic, strict=True)):
        beside = index.copy()
        beside[axis] = (index[axis] + 1) % n if periodic else np.minimum(index[axis] + 1, n - 1)
        ratio = np.exp(abs(np.log(abs(jacobian(_steps(mesh, beside))) / size)))
        is_near = (np.minimum(index[axis], n - 2 - index[axis]) < _NEAR) & (not periodic)
        faults.append((ratio > np.where(is_near, _GROWTH, _JUMP), ratio, "cells grow {:.3g}-fold"))
        at_side |= is_near
    sine = size / np.prod([np.linalg.norm(step, axis=0) for step in steps], axis=0)
    angle = np.degrees(np.arcsin(sine.clip(0, 1)))
    faults.append((at_side & (angle < _SLANT), angle, "grid lines meet at {:.0f} degrees"))
    for is_bad, values, words in faults:
        if is_bad.any():
            cell = metrics.cell_in_words(mesh, index[:, is_bad][:, 0].tolist())
            return f"{words.format(values[is_bad][0])} at {cell}"
    return None
