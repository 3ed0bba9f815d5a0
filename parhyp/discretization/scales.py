"""How large each conserved variable is, so that changes in different units can be compared."""

import numpy as np

from parhyp.discretization.space import Space, kernel_for
from parhyp.formulas import Vector, maximum, where
from parhyp.grid.mesh import Array

_WIDEST = 1e-6  # the least scale over the largest
_NOISE = 1e-13


class Scales:
    """A variable's size, plus its flux over the wave speed: a gas at rest has a momentum scale."""

    def __init__(self, space: Space) -> None:
        self._space, stencil = space, space.stencil
        cell, in_use = stencil.point(), stencil.in_use(stencil.sites["cells"])
        flux = maximum(*(abs(cell.flux(axis)) for axis in stencil.axes))
        speed = maximum(*(cell.max_speed(axis) for axis in stencil.axes))
        sizes = where(in_use, Vector([*abs(cell.conserved), *flux, speed]), 0)
        self._call = space.bind(kernel_for(stencil, [], sizes), state=space.state)

    def __call__(self) -> Array:
        """Collective. Those of `space.state`, all above zero."""
        maxima = self._space.largest(self._call)
        (size, flux), speed = maxima[:-1].reshape(2, -1), maxima[-1]
        if not (np.isfinite(maxima).all() and size.any()):
            return np.ones_like(size)
        scales = size + flux / (speed or np.inf)
        largest = scales.max()
        # A variable that is still zero has no scale of its own.
        return np.where(scales > _NOISE * largest, np.maximum(scales, _WIDEST * largest), largest)
