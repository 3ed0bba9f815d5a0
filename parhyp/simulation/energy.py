"""A last defence for waves in a medium: a warning if their energy grows with nothing to feed it."""

import math
from collections.abc import Callable

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Imposes, Outflow
from parhyp.discretization.space import Space
from parhyp.equations import Term
from parhyp.equations.energy import form_in_medium
from parhyp.parallel import together, warn

_CLOSED = 2.0  # the cells' energy is only equivalent to that which a scheme keeps
_OPEN = 10.0  # times the highest density at the start, which an outflow may spread everywhere
_INTERVAL = 256  # steps
_BATCH = 2**16  # cells


class EnergyWatch:
    """Warns once. Creating one and its methods are collective."""

    def __init__(self, space: Space, scheme: str) -> None:
        self._space, self._scheme, model = space, scheme, space.model
        law, sides = model.law, [e for e in model.edges if e.imposes is not Imposes.IMAGE]
        is_fed = (
            model.terms & ~Term.LAYER
            or law.is_unsteady
            or not all(isinstance(edge.condition, Outflow) for edge in sides)
            or any(getattr(edge.condition, "towards", None) for edge in sides)
        )
        form = None if is_fed else form_in_medium(law)
        self._density = form and form.density
        if self._density is not None:
            self._start, highest, _ = self._measure()
            self._limit = _OPEN * highest if sides else _CLOSED * self._start

    def after_step(self, time: float, steps: int, is_last: Callable[[], bool]) -> None:
        if self._density is None or not (steps % _INTERVAL == 0 or is_last()):
            return
        mean, _, place = self._measure()
        if mean > self._limit > 0:
            self._density, comm = None, self._space.grid.comm
            with together(comm):  # the user may have made warnings errors
                warn(
                    comm,
                    f"at t = {time:.6g} the energy has grown {mean / self._start:.3g}-fold with "
                    f"nothing to feed it, most at {place}: {self._scheme} is unstable in this "
                    "medium or at this cfl; use fully-discrete:order=7 or muscl",
                )

    def _measure(self) -> tuple[float, float, str]:
        """The mean and the highest density, and where that is."""
        space, grid, law = self._space, self._space.grid, self._space.model.law
        cells = grid.layout[0]
        u, medium = grid.view(space.state, cells), grid.view(space.medium, cells)
        density = np.empty(u.shape[1:])
        rows = max(_BATCH // math.prod(density.shape[1:]), 1)
        for start in range(0, len(density), rows):
            part = slice(start, start + rows)
            density[part] = law.evaluate([self._density], medium[:, part], u=u[:, part])[0]
        local = np.unravel_index(density.argmax(), density.shape)[::-1]
        place = ", ".join(
            f"{'xy'[axis]} = {grid.mesh.centres(cells, axis)[own[k]]:.6g}"
            for axis, (own, k) in enumerate(zip(grid.in_use(cells), local, strict=True))
        )
        highest, place = max(grid.comm.allgather((float(density.max()), place)))
        total = grid.comm.allreduce(float(density.sum()), MPI.SUM)
        return total / math.prod(grid.mesh.cells), highest, place
