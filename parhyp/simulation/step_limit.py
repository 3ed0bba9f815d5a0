"""Refusing a run that would never reach its end."""

import math

from parhyp import limits
from parhyp.discretization.discretization import Discretization
from parhyp.errors import InputError
from parhyp.stepping.controller import StepController

_TRIAL = 500  # steps; twice as many show whether the waves slow down
_CREEPING = 1e-3  # a Courant number that only a slip gives


class StepLimit:
    """Projects the number of steps to `t_end`. Creating one is collective.

    A run with `output` may be meant to last until a signal ends it, and nonlinear waves may slow
    down, as after a point explosion. Both get the higher limit, the latter only for a trial.
    """

    def __init__(
        self,
        discretization: Discretization,
        controller: StepController,
        t_end: float,
        *,
        has_output: bool,
    ) -> None:
        self._controller, self._t_end = controller, t_end
        self._first, self._times = controller.steps, {0: controller.clock.time}
        frequency = controller.frequency()
        fixed = None if controller.integrator.adaptive else controller.dt
        self.step = fixed or (controller.cfl / frequency if frequency else math.inf)
        may_slow = not fixed and not discretization.model.law.is_linear
        is_open = (has_output or may_slow) and self.step * frequency > _CREEPING
        self._most = limits.OPEN_ENDED_STEPS if is_open else limits.STEPS
        diffuses = discretization.diffusion and not controller.integrator.is_implicit
        self._advice = "; for fast diffusion, use -ts_type arkimex" if diffuses else ""
        self._on_trial = not has_output

    def check(self) -> None:
        """Call before each step. It raises on all ranks or none."""
        taken, time = self._controller.steps - self._first, self._controller.clock.time
        if taken == 0:
            self._project(time, self.step, self._most)
        elif taken == _TRIAL and self._on_trial:
            self._times[taken] = time
        elif taken == 2 * _TRIAL and _TRIAL in self._times:
            before, since = self._times[_TRIAL] - self._times[0], time - self._times[_TRIAL]
            if since < 1.01 * before:
                self._project(time, since / _TRIAL, limits.STEPS)

    def _project(self, time: float, step: float, most: int) -> None:
        if self._t_end - time > most * step:
            raise InputError(
                f"steps of {step:.3g} would take more than {most:,} to reach t_end = "
                f"{self._t_end:g}; check t_end, dt or cfl, and the units, or give wall_time"
                + self._advice
            )
