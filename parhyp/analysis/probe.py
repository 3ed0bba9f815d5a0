"""A scheme's Fourier symbol, measured by disturbing a uniform state and running its real code.

The response to one unknown is the scheme's stencil, and its Fourier transform is the symbol.
"""

from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from functools import partial

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from parhyp.analysis.background import (
    CELLS,
    FOR_LINEAR_LAWS,
    FOR_OTHER_LAWS,
    Background,
    uniform_model,
)
from parhyp.discretization.discretization import Discretization
from parhyp.discretization.scheme import Scheme
from parhyp.equations import Equation
from parhyp.errors import UnsupportedError
from parhyp.grid.mesh import Array, Mesh
from parhyp.output.frame import Moment
from parhyp.problem import Model
from parhyp.stepping.controller import StepController

Complex = NDArray[np.complex128]

_LINEAR = 1e-4  # the relative misfit up to which responses count as adding up


@contextmanager
def probing(
    scheme: Scheme, equation: Equation, ndim: int, state: Mapping[str, float]
) -> Iterator["Probe"]:
    """A probe on the simplest background about which the scheme is linear."""
    linear = uniform_model(equation, ndim, state).law.is_linear
    for background in FOR_LINEAR_LAWS if linear else FOR_OTHER_LAWS:
        model = uniform_model(equation, ndim, state, background)
        with closing(Probe(scheme, model, background)) as probe:
            if probe.calibrate() <= _LINEAR:
                yield probe
                return
    raise UnsupportedError(
        f"{scheme.spelling} does not respond linearly to small disturbances of this state, so it "
        "has no Fourier symbol there; switch its limiter off, or take a scalar equation"
    )


class Probe:
    """Runs on this rank alone. Modes are rows of angles per cell, `[mode, axis]`."""

    def __init__(self, scheme: Scheme, model: Model, background: Background) -> None:
        mesh = Mesh(model.problem.domain, (CELLS[model.ndim],) * model.ndim, model.periodic)
        self._discretization = Discretization(scheme, model, mesh, MPI.COMM_SELF, pointwise=False)
        self._space, self.model = self._discretization.space, model
        self.layout, self.tableau = self._space.grid.layout, self._discretization.tableau
        self.sloped, self._size = background.slope > 0, background.disturbance
        self.noise = 1e-14 / self._size  # in a growth factor
        self.has_rates = False  # a step is a Runge-Kutta method, then perhaps a filter
        self.is_plain = False  # and there is no filter
        self._stencils: dict[Callable[[], Array], Array] = {}

    def calibrate(self) -> float:
        """Start, and return the misfit between a true step and the one that the symbol predicts."""
        discretization, state = self._discretization, self._space.state
        self._controller = controller = StepController(discretization, None, dt=1.0)
        discretization.initialise()
        self._background = state.copy()
        self._middle = tuple(n // 2 for n in state.shape[:2])
        state[...] = state[self._middle].copy()  # on a slope, the waves at the ends are faster
        self.default_cfl, self._frequency = controller.cfl, controller.frequency()
        if self._frequency == 0:
            raise UnsupportedError("no wave moves in this state; choose one in which some do")
        controller.dt = self.dt(self.default_cfl)
        controller.start(Moment(0.0, 0, 0.0))
        self._units = np.where(abs(state[self._middle]) > 1e-3, abs(state[self._middle]), 1.0)

        patch = np.zeros_like(state)
        near = tuple(slice(max(k - 1, 0), k + 2) for k in self._middle)
        patch[near] = np.random.default_rng(0).uniform(-1, 1, patch[near].shape) * self._units
        observed = _transform(self._response(partial(self._step, self.default_cfl), patch))

        start, scale = _transform(patch), abs(observed / self._units[:, None]).max()

        def misfit(step: Complex) -> float:
            return float(abs((step @ start - observed) / self._units[:, None]).max() / scale)

        if self.tableau is not None:  # then one stencil serves every length of step
            stages = self._runge_kutta(controller.dt * _transform(self._stencil(self._rates)))
            self.is_plain = self.has_rates = misfit(stages) <= _LINEAR
            if self.is_plain:
                return 0.0
            error = misfit(_transform(self._stencil(self._finish)) @ stages)
            self.has_rates = error <= _LINEAR
        if not self.has_rates:
            error = misfit(_transform(self._responses(partial(self._step, self.default_cfl))))
            self.noise = max(self.noise, 10 * error)
        return error

    def dt(self, cfl: float) -> float:
        return cfl / self._frequency

    def rates(self, modes: Array) -> Complex:
        """The symbol `[mode, unknown, unknown]` of the time derivative."""
        return self._symbol(self._stencil(self._rates), modes)

    def step(self, modes: Array) -> Callable[[float], Complex]:
        """The symbol of a whole step, as a function of the Courant number."""
        if not self.has_rates:
            return lambda cfl: self._symbol(self._responses(partial(self._step, cfl)), modes)
        rates, finish = self.rates(modes), self._symbol(self._stencil(self._finish), modes)
        return lambda cfl: finish @ self._runge_kutta(self.dt(cfl) * rates)

    def growth(self, modes: Array) -> Callable[[float], Complex]:
        """The eigenvalues `[mode, branch]` of that symbol."""
        if self.is_plain and (tableau := self.tableau):
            eigenvalues = np.linalg.eigvals(self.rates(modes))
            return lambda cfl: tableau.growth(self.dt(cfl) * eigenvalues)
        step = self.step(modes)
        return lambda cfl: np.linalg.eigvals(step(cfl))

    def close(self) -> None:
        self._space.grid.close()

    def _symbol(self, stencil: Array, modes: Array) -> Complex:
        j, i = np.nonzero(stencil.any(axis=(2, 3)))
        offsets = np.array([i - self._middle[1], j - self._middle[0]])[: modes.shape[1]]
        phases = np.exp(-1j * (modes @ offsets))
        return np.tensordot(phases, stencil[j, i], axes=1)

    def _stencil(self, action: Callable[[], Array]) -> Array:
        if action not in self._stencils:
            self._stencils[action] = self._responses(action)
        return self._stencils[action]

    def _responses(self, action: Callable[[], Array]) -> Array:
        """`[j, i, unknown, disturbed unknown]`"""
        responses = []
        for channel, unit in enumerate(self._units):
            impulse = np.zeros_like(self._background)
            impulse[(*self._middle, channel)] = unit
            responses.append(self._response(action, impulse) / unit)
        return np.stack(responses, axis=-1)

    def _response(self, action: Callable[[], Array], disturbance: Array) -> Array:
        results = []
        for size in (self._size, -self._size):
            self._space.state[...] = self._background + size * disturbance
            self._controller.state_changed()
            results.append(action())
        return (results[0] - results[1]) / (2 * self._size)

    def _step(self, cfl: float) -> Array:
        controller = self._controller
        controller.dt = self.dt(cfl)
        controller.step(controller.clock.time + 2 * controller.dt)
        return self._space.state.copy()

    def _rates(self) -> Array:
        rates = np.zeros_like(self._background)
        self._space.load(self._space.snapshot, self._space.state)
        self._discretization.begin_step()
        self._discretization.rates_into(rates)(0.0, self._space.state)
        return rates

    def _finish(self) -> Array:
        self._discretization.finish_step()
        return self._space.state.copy()

    def _runge_kutta(self, z: Complex) -> Complex:
        """The tableau's stability function of matrices."""
        assert self.tableau is not None
        one, slopes = np.eye(z.shape[-1]), list[Complex]()
        for k, row in enumerate(self.tableau.matrix):
            slope = z @ (one + sum(a * slope for a, slope in zip(row, slopes, strict=False)))
            slopes.append(np.linalg.solve(one - row[k] * z, slope) if row[k] else slope)
        return np.tensordot(self.tableau.b, slopes, axes=1) + one


def _transform(values: Array) -> Complex:
    """About the middle of the grid; a matrix or a column for each mode."""
    matrices = values.reshape(*values.shape[:3], -1)
    return np.fft.fft2(np.fft.ifftshift(matrices, axes=(0, 1)), axes=(0, 1))
