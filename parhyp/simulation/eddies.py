"""A warning if a Riemann solver damps the eddies of a slow flow as though they were sound."""

import numpy as np
from mpi4py import MPI

from parhyp.discretization.scheme import Scheme
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.equations.fluid_form import fluid_form
from parhyp.finite_volume.limiters import monotonized_central
from parhyp.formulas import Vector, evaluate, symbol
from parhyp.grid.mesh import Array
from parhyp.parallel import together, warn

_FIRST_LOOK = 128  # the step; each later one is twice the last
_MACH = 0.1  # above it, the eddies are damped hardly more than any other feature
_STILL, _MACH_AT_BODIES = 1e-3, 0.15  # the Mach numbers between which a stream counts as slow
_SWIRL = 4  # the mean square of the vorticity over that of the divergence, to count as eddies
_TURN = 0.3  # the angle that they must have turned by, as the drift of a state of rest does not
_LOST = 0.05  # of their energy, at the present rate over the whole run

_BELOW, _ABOVE = symbol("below"), symbol("above")


class EddyWatch:
    """Warns once. Its methods are collective."""

    def __init__(self, space: Space, scheme: Scheme, t_end: float) -> None:
        self._space, self._scheme, model = space, scheme.name, space.model
        self._duration, self._formulas = t_end - model.t_start, []
        # The estimate of the loss needs a plain grid.
        if model.obstacles or (
            model.ndim == 2 and not model.mapping and scheme.damps_slow_eddies(model)
        ):
            law = model.law
            if (x := fluid_form(law, 0)) and (y := fluid_form(law, 1)):
                point = Point(law, law.u, law.medium)
                rho, u, v = point.at(Vector([x.density, x.velocity, y.velocity]))
                self._formulas = [rho, u, v, point.max_speed(0) - abs(u)]

    def after_step(self, steps: int) -> None:
        if not self._formulas or steps < _FIRST_LOOK or steps.bit_count() > 1:
            return
        if self._space.model.obstacles:
            self._check_stream()
            return
        mach, lost = self._measure()
        if mach < _MACH and lost > _LOST:
            self._formulas, comm = [], self._space.grid.comm
            with together(comm):  # the user may have made warnings errors
                warn(
                    comm,
                    f"{self._scheme} damps the eddies of this slow flow (Mach {mach:.1g}) like "
                    f"sound, by some {-np.expm1(-lost):.0%} of their energy over the run; "
                    "refine the grid, or use hybrid or compact",
                )

    def _check_stream(self) -> None:
        """Whether a slow stream passes the obstacles, as opposed to sound that only shakes it."""
        space, grid = self._space, self._space.grid
        state, medium = (grid.view(x, grid.layout[0]) for x in (space.state, space.medium))
        _, u, v, sound = space.model.law.evaluate(self._formulas, medium, u=state)
        mach, self._formulas = np.hypot(u, v) / sound, []
        *drift, total = grid.comm.allreduce(np.nansum([u / sound, v / sound, mach], axis=(1, 2)))
        fastest = grid.comm.allreduce(float(np.nanmax(mach, initial=0)), MPI.MAX)
        if _STILL < fastest < _MACH_AT_BODIES and np.hypot(*drift) > total / 2:
            with together(grid.comm):
                warn(
                    grid.comm,
                    f"beside obstacles every scheme damps this slow stream (Mach {fastest:.1g} at "
                    "most) like sound, which adds to their drag; lower the speed of sound until "
                    "the stream has Mach 0.2, or check the drag on a finer grid",
                )

    def _measure(self) -> tuple[float, float]:
        """The largest Mach number, and the share of the energy. Each rank sees its own cells."""
        space, grid = self._space, self._space.grid
        state, medium = (grid.view(x, grid.layout[0]) for x in (space.state, space.medium))
        rho, u, v, sound = space.model.law.evaluate(self._formulas, medium, u=state)
        (dx, dy), sums = grid.mesh.spacing, np.zeros(8)
        if min(rho.shape) > 3:
            (u_y, u_x), (v_y, v_x) = np.gradient(u, dy, dx), np.gradient(v, dy, dx)
            impedance = rho * sound
            loss = _loss(impedance, u) / dx + _loss(impedance.T, v.T) / dy
            terms = rho, rho * u, rho * v, rho * (u * u + v * v), (v_x - u_y) ** 2, (u_x + v_y) ** 2
            sums[:] = (terms[4] ** 2).sum(), loss, *(each.sum() for each in terms)
        mach = grid.comm.allreduce(float((np.hypot(u, v) / sound).max()), MPI.MAX)
        peaks, loss, mass, *momentum, energy, swirl, spread = grid.comm.allreduce(sums)
        if swirl <= _SWIRL * spread or peaks * self._duration**2 < _TURN**2 * swirl:
            return mach, 0.0
        return mach, self._duration * loss / (energy - np.hypot(*momentum) ** 2 / mass)


def _loss(impedance: Array, velocity: Array) -> float:
    """The rate at which the jumps between limited lines lower Σ ρu², times the cell's width."""
    steps = np.diff(velocity)
    [slopes] = evaluate(
        [monotonized_central(_BELOW, _ABOVE)], {_BELOW: steps[:, :-1], _ABOVE: steps[:, 1:]}
    )
    jumps = steps[:, 1:-1] - (slopes[:, :-1] + slopes[:, 1:]) / 2
    return float((impedance[:, 1:-2] * jumps * steps[:, 1:-1]).sum())
