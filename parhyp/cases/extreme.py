"""Problems that break a careless scheme: near vacuum, sonic points, a flux that is not convex."""

import numpy as np

from parhyp.boundaries import Inflow, Outflow, Where
from parhyp.cases.named import Case, State
from parhyp.cases.shocks import tube
from parhyp.equations import Burgers, Equation, Euler, ShallowWater
from parhyp.formulas import Formula, cos, sin
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

_AMBIENT = dict(rho=0.5, u=0.0, v=0.0, p=0.4127)
_JET = dict(rho=5.0, u=30.0, v=0.0, p=0.4127)


class KPP(Equation):
    """f = sin q and g = cos q, after Kurganov, Petrova and Popov (2007)."""

    primitive = "q"

    def flux(self, q: Formula) -> Formula:
        return [sin(q)], [cos(q)]

    def max_speed(self, axis: int, q: Formula) -> Formula:
        # The flux is not convex: the wave between two slow states may hold the fastest.
        return 1


def _disc(x: Array, y: Array) -> State:
    return dict(q=np.where(x**2 + y**2 < 1, 3.5 * np.pi, 0.25 * np.pi))


def _fan_and_shock(x: Array, t: float = 0.0) -> State:
    """q = 2 between two states of -1, until the fan meets the shock at t = 2/3."""
    fan = np.clip(x / t, -1, 2) if t else np.where(x < 0, -1, 2)
    return dict(q=np.where(x < 1 + t / 2, fan, -1))


CASES = (
    Case(
        "transonic-burgers",
        "a fan and a shock, across both of which the speed changes sign",
        Problem(Burgers(), [(-1, 2)], _fan_and_shock, Outflow(), t_end=0.4, exact=_fan_and_shock),
        cells=(150,),
    ),
    Case(
        "kpp",
        "a rotating wave, from a flux that is not convex",
        Problem(KPP(), [(-2, 2), (-2.5, 1.5)], _disc, Outflow(), t_end=1),
        cells=(160, 160),
    ),
    Case(
        "dry-dam-break",
        "a dam that breaks over a bed with a millionth of its depth",
        tube(ShallowWater(), dict(h=1, u=0), dict(h=1e-6, u=0), t_end=0.06),
        cells=(200,),
    ),
    Case(
        "jet",
        "a dense jet that enters a gas at Mach 80",
        Problem(
            Euler(5 / 3),
            [(0, 2), (-0.5, 0.5)],
            lambda x, y: _AMBIENT,
            dict(
                left=Where(lambda x, y: abs(y) < 0.05, Inflow(_JET), Inflow(_AMBIENT)),
                right=Outflow(),
                bottom=Outflow(),
                top=Outflow(),
            ),
            t_end=0.07,
        ),
        cells=(320, 160),
    ),
)
