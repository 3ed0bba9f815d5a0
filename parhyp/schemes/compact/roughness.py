"""Whether a solution has jumps or noise that call for the filter."""

import numpy as np
from mpi4py import MPI

from parhyp.formulas import Vector, maximum, where
from parhyp.grid.layout import Site
from parhyp.schemes.compact.filter import eighth_difference
from parhyp.schemes.compact.lines import closed, lines_along
from parhyp.schemes.space import Space, kernel_for
from parhyp.schemes.stencil import Stencil

# The ratio is 14 or more at a jump, 3 to 12 once that is filtered, and 0.1 at four cells per wave.
_THRESHOLD = 2.0
_ROUND_OFF = 1e-9


class Roughness:
    """Compares the largest eighth difference on the grid with the largest first difference.

    Both are taken over all variables, as one that ought to be constant holds nothing but noise. Each
    variable has its own scale, so units do not matter: its size, plus its flux over the wave speed.
    """

    def __init__(self, space: Space) -> None:
        self._space, stencil = space, space.stencil
        eighth, first = [], []
        for axis in stencil.axes:
            for site, u in lines_along(stencil, stencil.state, axis).items():
                eighth.append(_away_from_ends(stencil, site, axis, eighth_difference(u)))
                first.append(_away_from_ends(stencil, site, axis, u(1) - u(-1)))
        cell, in_use = stencil.point(), stencil.in_use(stencil.sites["cells"])
        flux = maximum(*(abs(cell.flux(axis)) for axis in stencil.axes))
        speed = maximum(*(cell.max_speed(axis) for axis in stencil.axes))
        sizes = where(in_use, Vector([*abs(cell.conserved), *flux, speed]), 0)
        self._call = space.bind(
            kernel_for(stencil, [], [*maximum(*eighth), *maximum(*first), *sizes])
        )

    def is_rough(self) -> bool:
        """Collective. It looks at `space.ghosted`."""
        maxima = self._call.maxima(*self._space.scalars(0.0))
        self._space.grid.comm.Allreduce(MPI.IN_PLACE, maxima, MPI.MAX)
        (eighth, first, size, flux), speed = maxima[:-1].reshape(4, -1), maxima[-1]
        with np.errstate(all="ignore"):  # a zero state is not rough; an unsound one fails later
            scale = size + flux / (speed or np.inf)
            scale += _ROUND_OFF * scale.max()
            return bool((eighth / scale).max() > _THRESHOLD * (first / scale).max() + _ROUND_OFF)


def _away_from_ends(stencil: Stencil, site: Site, axis: int, difference: Vector) -> Vector:
    inside = closed(stencil, axis, abs(difference), lambda row, inward: 0 * difference, rows=2)
    return where(stencil.in_use(site), inside, 0)
