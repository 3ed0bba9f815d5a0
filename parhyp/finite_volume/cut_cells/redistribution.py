"""State redistribution, which lets small cells take the step of whole ones.

Berger and Giuliani (2021), with weights that fade as a cell grows: Giuliani et al. (2022).
"""

import numpy as np
from scipy import sparse

from parhyp.grid.patch import Patch

_ENOUGH = 0.4  # of a whole cell: what a neighbourhood must hold, or else it grows


class Redistribution:
    """A cell with less fluid than the `target` shares a mean with its neighbours.

    Totals are kept, and so is a plane: the new values are `means` times the old ones, plus the
    `moments` times their gradient. A step bears the walls' damping only in the share `firmness`.
    """

    def __init__(self, patch: Patch, target: float, most_wall: float) -> None:
        fractions, lack = patch.fractions, np.maximum(target - patch.fractions, 0)
        reach = step = _scaled(patch.links)
        for _ in range(2):
            is_short = (lack > 0) & (reach @ fractions + fractions < _ENOUGH)
            reach = _scaled(reach + sparse.diags_array(1.0 * is_short) @ reach @ step)
        wanted = sparse.diags_array(np.minimum(lack / (reach @ fractions + 1e-300), 1)) @ reach
        # `shares[i, j]` of cell j belong to the neighbourhood of cell i.
        wanted = wanted + sparse.eye_array(patch.size)
        shares = sparse.csr_array(wanted @ sparse.diags_array(1 / wanted.sum(axis=0)))
        shares.eliminate_zeros()
        inward = shares @ sparse.diags_array(patch.volumes)
        inward = sparse.csr_array(sparse.diags_array(1 / inward.sum(axis=1)) @ inward)
        self.means = sparse.csr_array(shares.T @ inward)
        # In a gap, a neighbourhood has more wall for its volume than any whole cell could have.
        walls = patch.faces.part((patch.faces.kinds >= 0) | patch.is_on_side)
        load = self.means @ (patch.total(walls) @ patch.widths(walls))
        self.firmness = most_wall / np.maximum(load, most_wall)
        homes, members = shares.nonzero()
        self.moments = []
        for along in patch.steps(homes, members)[0].T:
            middles = np.bincount(homes, inward[homes, members] * along, patch.size)
            offsets = shares[homes, members] * (along - middles[homes]), (members, homes)
            self.moments.append(sparse.csr_array(offsets, shares.shape) @ inward)
            self.moments[-1].eliminate_zeros()


def _scaled(matrix: sparse.csr_array) -> sparse.csr_array:
    """Without its diagonal, and each row over its largest entry."""
    matrix = sparse.csr_array(matrix - sparse.diags_array(matrix.diagonal()))
    return sparse.diags_array(1 / (matrix.max(axis=1).toarray().ravel() + 1e-300)) @ matrix
