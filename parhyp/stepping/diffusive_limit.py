"""What diffusion asks of a step."""

import math

import numpy as np

from parhyp.discretization.scheme import Scheme
from parhyp.problem import Model

# Of a decay times the step. Two half steps of the midpoint rule bear 4, but stop damping there.
_SPLIT_REACH = 3.0
_EXPLICIT_REACH = 2.5
_STRIDE = 4.0


class DiffusiveLimit:
    """A `decay` is the fastest rate at which diffusion damps any wave of the grid."""

    def __init__(self, scheme: Scheme, model: Model, cfl: float, *, is_implicit: bool) -> None:
        self._is_implicit, self._t_start = is_implicit, model.t_start
        self._limit, self._tableau = scheme.cfl_limit(model), scheme.tableau(model)
        self._stride = _STRIDE * min(cfl / scheme.default_cfl(model), 4.0)
        self._reach = _SPLIT_REACH
        if self._tableau and not is_implicit:
            self._reach = self._tableau.stability_limit(np.array([-1 + 0j]))

    def frequency(self, of_waves: float, decay: float) -> float:
        """That for which the scheme's Courant limit holds. Stages feel the sum of both parts."""
        if self._is_implicit or not decay:
            return of_waves
        own = self._limit * decay / self._reach
        return of_waves + own if self._tableau else max(of_waves, own)

    def longest(self, decay: float, time: float) -> float:
        """An implicit step is stable at any length, and must only follow the solution.

        A front spreads like the root of its age. This step moves it by a fixed number of cells, so
        it shrinks with the grid's spacing as a wave's step does.
        """
        if not (self._is_implicit and decay):
            return math.inf
        explicit = _EXPLICIT_REACH / decay
        return self._stride * math.sqrt(explicit * max(time - self._t_start, explicit / 4))
