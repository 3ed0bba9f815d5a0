"""Adding up steps so that a run lands exactly on the times that it is asked for."""

import math
from typing import NamedTuple


class Clock(NamedTuple):
    time: float = 0.0
    remainder: float = 0.0  # what rounding has dropped from `time`

    def until(self, target: float) -> float:
        return (target - self.time) - self.remainder

    def step_towards(self, target: float, dt: float) -> float:
        """The step, shortened to land on the target, or stretched rather than leave a sliver."""
        left = self.until(target)
        return left if left <= dt * (1 + 1e-9) + 4 * math.ulp(target) else dt

    def after(self, dt: float, target: float) -> "Clock":
        if dt >= self.until(target):
            return Clock(target)
        step = dt + self.remainder
        time = self.time + step
        return Clock(time, step - (time - self.time))
