"""The steppers behind the TS of type `python`."""

import numpy as np

from parhyp.discretization.executor import Discretization
from parhyp.discretization.space import Space
from parhyp.grid.mesh import Array
from parhyp.kernels import Updates
from parhyp.petsc import PETSc
from parhyp.tableaux import Tableau


class OneStep:
    """A scheme that is its own time integrator."""

    def __init__(self, discretization: Discretization) -> None:
        self._discretization = discretization

    def step(self, ts: PETSc.TS) -> None:
        time = ts.getTime()
        self._discretization.advance(time)
        ts.setTime(time + ts.getTimeStep())

    def view(self, ts: PETSc.TS, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII(f"one-step scheme {self._discretization.scheme.spelling}\n")


class RungeKutta:
    """The same method as PETSc's `rk` type, but no slope is ever stored.

    The kernel adds each slope at once to the sums that contain it: the next stage, which replaces
    this one in the ghosted array, any later stages, and the new state.
    """

    def __init__(self, discretization: Discretization, tableau: Tableau, start: Array) -> None:
        self._space, self._start = discretization.space, start
        self._discretization, self._tableau = discretization, tableau
        stages = _running_sums(self._space, tableau, start)
        self._stages = [
            (c, discretization.residual_into(updates), updates.weights, updates.weights.copy())
            for c, updates in zip(tableau.c, stages, strict=True)
        ]

    def step(self, ts: PETSc.TS) -> None:
        space, time, dt = self._space, ts.getTime(), ts.getTimeStep()
        self._start[...] = space.state
        if not self._discretization.loaded:
            space.load(time, space.state)
        for stage, (c, add_slope, weights, coefficients) in enumerate(self._stages):
            if stage:
                space.complete(time + c * dt)
            np.multiply(coefficients, dt, out=weights)
            add_slope(time + c * dt)
        ts.setTime(time + dt)

    def view(self, ts: PETSc.TS, viewer: PETSc.Viewer) -> None:
        tableau = self._tableau
        viewer.printfASCII(
            f"explicit Runge-Kutta method, as -ts_type rk -ts_rk_type {tableau.name}\n"
        )
        viewer.printfASCII(f"order {tableau.order}, {len(tableau.b)} stages\n")


def _running_sums(space: Space, tableau: Tableau, start: Array) -> list[Updates]:
    """What each stage's slope is added to, with the tableau's coefficients as weights."""
    stages, count = [], len(tableau.b)
    begun: dict[int, Array] = {}  # the sums for later stages
    for k in range(count):
        # In the first stage the state is still the start, and is in the cache anyway.
        origin, terms = start if k else space.state, []
        for later in range(k + 1, count):
            weight, base = tableau.a[later][k], begun.get(later, origin)
            if later == k + 1:
                terms.append((space.ghosted.interior, base, weight))
            elif weight:
                begun[later] = space.grid.zeros() if base is origin else base
                terms.append((begun[later], base, weight))
        terms.append((space.state, space.state, tableau.b[k]))
        targets, bases, weights = zip(*terms, strict=True)
        stages.append(Updates(targets, bases, np.array(weights, dtype=float)))
    return stages
