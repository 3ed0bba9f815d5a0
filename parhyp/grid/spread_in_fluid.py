"""What obstacles leave of a source at a point, which is spread over the cells around it."""

from collections.abc import Sequence

import numpy as np

from parhyp.errors import InputError
from parhyp.grid.cuts import Indices
from parhyp.grid.impulse import impulse
from parhyp.grid.layout import CELL
from parhyp.grid.mesh import Mesh
from parhyp.grid.patch import Patch

_LEAST = 0.25  # of a source; one on a flat wall has half


def spread_in_fluid(mesh: Mesh, position: Sequence[float], order: int) -> tuple[Indices, float]:
    """The cells that a wall parts from it, and the share of it that the others hold."""
    from scipy.sparse.csgraph import connected_components

    along_x, along_y = (
        impulse(mesh, k, x, CELL, (1, 1), order)[:-1] * mesh.spacing[k]
        for k, x in enumerate(position)
    )
    numbers = (np.flatnonzero(along_y)[:, None] * mesh.cells[0] + np.flatnonzero(along_x)).ravel()
    assert mesh.cuts
    if (mesh.cuts.fluid_share(numbers) == 1).all() and (mesh.cuts.index(numbers) < 0).all():
        return numbers[:0], 1.0
    share, parted = 0.0, numbers[:0]
    if not mesh.cuts.is_solid(numbers).all():
        patch = Patch(mesh, numbers)
        _, regions = connected_components(patch.links)
        shares = patch.fractions * along_x[patch.index[0]] * along_y[patch.index[1]]
        is_near = regions == np.bincount(regions, shares).argmax()
        share, parted = float(shares[is_near].sum()), patch.numbers[~is_near]
    if share < _LEAST:
        raise InputError(
            f"a PointSource at {tuple(position)} lies within an obstacle; put it in the fluid"
        )
    return parted, share
