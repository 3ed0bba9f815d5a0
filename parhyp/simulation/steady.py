"""Telling when a run has reached a steady state."""

import math

import numpy as np
from mpi4py import MPI

from parhyp.discretization.scales import measures, scales
from parhyp.discretization.space import Space
from parhyp.kernels import Kernel
from parhyp.parallel import together, warn


class SteadyCheck:
    """Compares the residual with a tolerance. Its methods are collective.

    The residual is the largest change of a cell while the fastest wave crosses the domain, at the
    last step's rate, over the largest scale that its variable has had. So it has no unit.
    """

    def __init__(self, space: Space, tolerance: float, t_end: float) -> None:
        self._space, self._tolerance, self._t_end = space, tolerance, t_end
        self._measures = space.bind(Kernel([], measures(space.stencil)), space.state)
        self._maxima = space.largest(self._measures).copy()

    def after_step(self, time: float) -> str | None:
        """The reason to stop, if there is one."""
        space, grid = self._space, self._space.grid
        new, old = (grid.view(x, grid.layout[0]) for x in (space.state, space.snapshot.interior))
        changes = np.nanmax(abs(new - old).reshape(len(new), -1), axis=1, initial=0)  # past solids
        found = np.concatenate([changes, self._measures.maxima()])
        grid.comm.Allreduce(MPI.IN_PLACE, found, MPI.MAX)
        changes, maxima = np.split(found, [len(changes)])
        self._maxima = np.maximum(self._maxima, maxima)
        length, speed = np.ptp(grid.mesh.bounds, axis=1).max(), maxima[-1]
        crossing = length / speed if speed else self._t_end
        # A step too short to change anything proves nothing.
        residual = ((changes / scales(self._maxima)).max() + math.ulp(1)) * crossing / space.dt
        if residual <= self._tolerance:
            return f"steady, with the residual {residual:.2g}"
        if time >= self._t_end:
            with together(grid.comm):
                warn(
                    grid.comm,
                    f"at t_end = {time:g} the residual is {residual:.2g}, so the state is not "
                    f"steady to {self._tolerance:g}; give a later t_end, or a larger steady",
                )
        return None
