"""Initial data that have no values in solid cells."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from parhyp.grid.mesh import Array, Mesh
from parhyp.output.geometry import Geometry


def with_fluid_in_solids(given: Any, mesh: Mesh) -> Any:
    """A user's array on the run's own cells may hold anything in the solid ones, such as NaN."""
    if not (mesh.cuts and isinstance(given, np.ndarray) and given.shape == mesh.cells[::-1]):
        return given
    return filled(given, Geometry(mesh).is_solid([np.arange(n) for n in mesh.cells]))


def filled(values: Array, is_solid: NDArray[np.bool_]) -> Array:
    """`[..., j, i]`, in which each solid takes the values of the nearest fluid, by steps."""
    width = is_solid.shape[1] + 2
    sources = np.pad(np.arange(is_solid.size).reshape(is_solid.shape), 1).ravel()
    lacks, has = (np.pad(flags, 1).ravel() for flags in (is_solid, ~is_solid))
    front = np.flatnonzero(has)
    while front.size:
        reached = []
        for step in (-1, 1, -width, width):
            start = front[lacks[front + step]]
            sources[start + step], lacks[start + step] = sources[start], False
            reached.append(start + step)
        front = np.concatenate(reached)
    flat = values.reshape(*values.shape[:-2], -1)
    return flat[..., sources.reshape(-1, width)[1:-1, 1:-1]]
