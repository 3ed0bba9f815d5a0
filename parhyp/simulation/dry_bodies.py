"""A warning of tracers in water that runs over dry land past obstacles."""

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.equations.water import TRACE
from parhyp.finite_volume.tracers import Tracers
from parhyp.parallel import together, warn


def warn_of_dry_bodies(space: Space) -> None:
    """Collective. The band has no draining time, so a thin front there keeps no bounds."""
    grid, law = space.grid, space.model.law
    if not (space.model.obstacles and law.dries and Tracers(law)):
        return
    is_dry = np.any(grid.view(space.state, grid.layout[0])[0] < TRACE)
    if grid.comm.allreduce(is_dry, MPI.LOR):
        with together(grid.comm):
            warn(
                grid.comm,
                "where water runs over dry land beside obstacles, its tracers may leave their "
                "range by a tenth; model the bodies as high ground of the bottom instead",
            )
