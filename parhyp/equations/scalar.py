"""Conservation laws for one quantity, q."""

import numpy as np

from parhyp.equations.equation import Equation, Parameter
from parhyp.errors import InputError
from parhyp.formulas import Formula


class Advection(Equation):
    """q is carried at a given velocity: a pair, or one number for every direction."""

    primitive = "q"
    velocity: Parameter

    def __post_init__(self) -> None:
        few = isinstance(self.velocity, np.ndarray) and self.velocity.shape in ((1,), (2,))
        if few or isinstance(self.velocity, tuple | list):
            object.__setattr__(self, "velocity", tuple(self.velocity))
            if len(self.velocity) not in (1, 2):
                raise InputError(f"velocity is {self.velocity}; give a number or a pair")
        self._check("velocity")

    def flux(self, q: Formula) -> Formula:
        velocity = self.velocity if isinstance(self.velocity, tuple) else (self.velocity,) * 2
        return [[component * q] for component in velocity]


class Burgers(Equation):
    """The inviscid Burgers equation, f = g = q²/2."""

    primitive = "q"

    def flux(self, q: Formula) -> Formula:
        return [q * q / 2], [q * q / 2]


class BuckleyLeverett(Equation):
    """Two phases in a porous medium, f = g = 4q² / (4q² + (1 - q)²), for a saturation q."""

    primitive = "q"

    def flux(self, q: Formula) -> Formula:
        fraction = 4 * q**2 / (4 * q**2 + (1 - q) ** 2)
        return [fraction], [fraction]

    def max_speed(self, axis: int, q: Formula) -> Formula:
        # The flux is not convex: the wave between two slow states may hold the fastest, q = 0.287.
        return 2.33204
