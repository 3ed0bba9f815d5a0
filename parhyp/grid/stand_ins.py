"""Where users' functions are sampled for cells that are cut or solid: never within a body."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from parhyp.grid.cuts import Cuts
from parhyp.grid.mesh import Array, Mesh


def within_fluid(mesh: Mesh, centres: Sequence[Array], positions: list[Array]) -> list[Array]:
    """The positions `[unknown, ...]`. Those of such a cell move to the nearest fluid's centroid."""
    if not (cuts := mesh.cuts) or not len(cuts.cells):
        return positions
    along = zip(centres, mesh.cells, mesh.periodic, strict=True)
    i, j = (np.floor(x % n if wraps else x.clip(0, n - 1)).astype(np.intp) for x, n, wraps in along)
    which, is_solid = cuts.index(j * mesh.cells[0] + i), cuts.is_solid(j * mesh.cells[0] + i)
    if not (is_moved := is_solid | (which >= 0)).any():
        return positions
    tree = _centroids(cuts)
    which[is_solid] = tree.query(np.column_stack([i, j])[is_solid] + 0.5)[1]
    places = mesh.positions(tree.data[which[is_moved]].T)
    moved = [x.copy() for x in positions]
    for x, place in zip(moved, places, strict=True):
        x[is_moved] = place.reshape(-1, *[1] * (x.ndim - 1))
    return moved


@lru_cache(maxsize=2)
def _centroids(cuts: Cuts) -> Any:
    from scipy.spatial import KDTree

    return KDTree((np.divmod(cuts.cells, cuts.shape[0])[::-1] + cuts.centroids).T)
