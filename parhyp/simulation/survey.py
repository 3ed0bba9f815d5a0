"""A look at a problem's data on a grid of its own, before any scheme is chosen."""

from collections.abc import Mapping
from contextlib import closing

import numpy as np
from mpi4py import MPI

from parhyp.equations import Point
from parhyp.formulas import Vector, derivative
from parhyp.grid.distributed import Ghosted, Grid
from parhyp.grid.ghosts import GhostFiller, Outer
from parhyp.grid.layout import cell_layout
from parhyp.grid.mesh import Array, Mesh
from parhyp.grid.sampling import Sampler
from parhyp.initial import fill_initial_state
from parhyp.problem import Model

_CELLS = {1: 4096, 2: 256}
_GHOSTS = 3
_JUMP = 0.05  # of a variable's range; a lesser one, such as a cut-off tail, does not count
_ALONE = 4  # a jump is this many times the differences two cells away
_THIN = 0.01  # of the largest depth


class Survey:
    """The primitives and the medium at the start, `[variable, j, i]`, with the sides' outer states.

    It does not communicate, and does not depend on the run's grid or ranks.
    """

    def __init__(self, model: Model) -> None:
        self._model, law, layout = model, model.law, cell_layout(model.ndim)
        self._mesh = mesh = Mesh(model.problem.domain, _cells(model), model.periodic)
        shares, rules = [[n] for n in mesh.cells], dict.fromkeys(model.edges, Outer())
        grid = Grid(mesh, layout, law.size, _GHOSTS, shares, MPI.COMM_SELF)
        with closing(grid), model.rehearsal.undone():
            sampler = Sampler(grid, law, True, 1, model.t_start)
            state = Ghosted(grid, law.size)
            fill_initial_state(sampler, model.problem, state.interior)
            state.exchange()
            GhostFiller(sampler, rules).fill(state.array, model.t_start)
            self._medium = np.zeros((0, *state.array.shape[:2]))
            if law.fields:
                medium = Ghosted(grid, len(law.medium))
                sampler.sample_medium(layout[0], grid.view(medium.interior, layout[0]))
                medium.exchange()
                GhostFiller(sampler, rules, "medium").fill(medium.array, model.t_start)
                self._medium = np.moveaxis(medium.array, 2, 0).copy()
            self._w = law.evaluate(law.primitive, self._medium, u=np.moveaxis(state.array, 2, 0))
            self._inside = (slice(None), *(slice(k, -k or None) for k in grid.margins[::-1]))

    @property
    def state_jumps(self) -> bool:
        """Within the domain, or against what a side imposes."""
        return self._jumps(self._w)

    @property
    def medium_jumps(self) -> bool:
        return self._jumps(self._medium)

    @property
    def medium_contrast(self) -> float:
        """The largest ratio within a positive parameter that the waves feel."""
        felt = self._medium[self._inside][self._model.law.wave_medium]
        return max((x.max() / x.min() for x in felt if x.min() > 0), default=1.0)

    @property
    def is_nearly_dry(self) -> bool:
        """Whether a fluid over a bottom thins out somewhere."""
        law = self._model.law
        amounts = self._w[self._inside][[k in law.positive_names for k in law.primitive_names]]
        has_bottom = any(field.driving_axes for field in law.fields)
        return has_bottom and any(each.min() < _THIN * each.max() for each in amounts)

    @property
    def pressure_ratio(self) -> float:
        """Of a fluid that nothing holds together; else 1."""
        model, law = self._model, self._model.law
        if law.fields or model.terms or law.pressure_name is None:
            return 1.0
        pressure = self._w[self._inside][law.primitive_names.index(law.pressure_name)]
        return pressure.max() / pressure.min()

    @property
    def breaking_time(self) -> float:
        """Until characteristics first cross, were each wave alone: Lax (1964).

        It is infinite where that says little: for systems in 2D, and with sources or a medium.
        """
        model, law = self._model, self._model.law
        if (law.ndim > 1 and law.size > 1) or law.fields or model.terms:
            return np.inf
        point = Point(law, law.w, law.medium, primitive=True)
        convergence = np.zeros_like(self._w)
        for axis, h in enumerate(self._mesh.spacing):
            if (waves := law.waves(axis)) is None:
                return np.inf
            parts = zip(waves.speeds, waves.right, point.to_waves(axis, law.change), strict=True)
            rises = Vector(
                size * derivative([speed], dict(zip(law.w, right, strict=True)))[0]
                for speed, right, size in parts
            )
            slope = np.gradient(self._w, h, axis=2 - axis)
            convergence -= law.evaluate(rises, self._medium, w=self._w, change=slope)
        fastest = np.nan_to_num(convergence[self._inside]).max()
        return 1 / fastest if fastest > 0 else np.inf

    def _jumps(self, values: Array) -> bool:
        ranges = np.ptp(values, axis=(1, 2), keepdims=True)
        floor = _JUMP * ranges + 1e-9 * abs(values).max(axis=(1, 2), keepdims=True)
        for axis in range(self._mesh.ndim):
            steps = abs(np.diff(values.swapaxes(2, 2 - axis)))
            own, around = steps[..., 2:-2], np.maximum(steps[..., :-4], steps[..., 4:])
            if (own > floor + _ALONE * around).any():
                return True
        return False


def _cells(model: Model) -> tuple[int, ...]:
    """Arrays are seen on their own grid, since a finer one would spread their jumps."""
    initial = model.problem.initial
    shapes = [np.shape(x) for x in initial.values()] if isinstance(initial, Mapping) else []
    shape = next((each for each in shapes if len(each) == model.ndim), None)
    if shape is None:
        return (_CELLS[model.ndim],) * model.ndim
    return tuple(max(n, _GHOSTS) for n in shape[::-1])
