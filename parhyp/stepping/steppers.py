"""The steppers behind the TS of type `python`."""

from parhyp.formulas import symbol
from parhyp.grid.mesh import Array
from parhyp.kernels import Call, GridInput, Kernel
from parhyp.petsc import PETSc
from parhyp.schemes.discretization import Discretization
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
    """The same method as PETSc's `rk` type, with less traffic to memory.

    Each stage is summed straight into the ghosted array, so only its rim is exchanged.
    """

    def __init__(self, discretization: Discretization, tableau: Tableau) -> None:
        self._space = space = discretization.space
        self._discretization, self._tableau = discretization, tableau
        slopes = [space.grid.zeros() for _ in tableau.b]
        self._stages = [
            (
                _combination(space.ghosted.interior, space.state, row, slopes),
                c,
                discretization.residual_into(slope),
            )
            for row, c, slope in zip(tableau.a, tableau.c, slopes, strict=True)
        ]
        self._finish = _combination(space.state, space.state, tableau.b, slopes)

    def step(self, ts: PETSc.TS) -> None:
        time, dt = ts.getTime(), ts.getTimeStep()
        loaded = self._discretization.loaded
        for combine, c, residual in self._stages:
            if not loaded:
                combine(dt)
                self._space.complete(time + c * dt)
            residual(time + c * dt)
            loaded = False
        self._finish(dt)
        ts.setTime(time + dt)

    def view(self, ts: PETSc.TS, viewer: PETSc.Viewer) -> None:
        tableau = self._tableau
        viewer.printfASCII(
            f"explicit Runge-Kutta method, as -ts_type rk -ts_rk_type {tableau.name}\n"
        )
        viewer.printfASCII(f"order {tableau.order}, {len(tableau.b)} stages\n")


def _combination(out: Array, start: Array, weights: tuple[float, ...], slopes: list[Array]) -> Call:
    """out = start + dt Σ weight · slope. Channels need no unpacking here, so rows are read flat."""
    arrays = {"start": start} | {f"slope {k}": slope for k, slope in enumerate(slopes)}
    flat = {name: GridInput(name, 1).read() for name in arrays}
    dt = symbol("dt")
    total = flat["start"] + dt * sum(
        weight * flat[f"slope {k}"] for k, weight in enumerate(weights)
    )
    rows = {name: _flat_rows(array) for name, array in arrays.items()}
    return Kernel(total, scalars=[dt]).bind(rows["start"].shape[:2], rows, _flat_rows(out))


def _flat_rows(array: Array) -> Array:
    return array.reshape(len(array), -1, 1, copy=False)
