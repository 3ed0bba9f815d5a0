"""Gas dynamics and shallow water."""

from collections.abc import Mapping
from dataclasses import field
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from parhyp.equations.derived import CELERITY, if_equal
from parhyp.equations.equation import Equation, Parameter, Wave
from parhyp.errors import InputError, finite_number
from parhyp.formulas import Formula, Vector, gradient, log, sqrt


class Euler(Equation):
    """An ideal gas with the ratio of specific heats gamma.

    `gravity` is its acceleration: a number in 1D, or a pair such as (0, -9.81).
    """

    primitive = "rho u v p"
    positive = "rho p"
    _forces = "gravity"
    gamma: Parameter = 1.4
    gravity: Parameter = field(default=None, kw_only=True)  # a subclass's own come before it

    def __init__(self, gamma: float = 1.4, gravity: Parameter = None) -> None:
        object.__setattr__(self, "gamma", gamma)
        object.__setattr__(self, "gravity", gravity)
        self.__post_init__()

    def __post_init__(self) -> None:
        checked_gamma(self.gamma)
        if self._acceleration() is not None:
            if isinstance(self.gravity, list) or getattr(self.gravity, "shape", ()) in ((1,), (2,)):
                object.__setattr__(self, "gravity", tuple(self.gravity))
            self._check("gravity")

    def _acceleration(self) -> Parameter:
        return self._force("gravity")

    def conserved(self, rho: Formula, u: Formula, v: Formula, p: Formula) -> Formula:
        energy = p / (self.gamma - 1) + rho * (u * u + v * v) / 2
        return dict(rho=rho, rho_u=rho * u, rho_v=rho * v, E=energy)

    def flux(self, rho: Formula, u: Formula, v: Formula, p: Formula) -> Formula:
        enthalpy = self.conserved(rho, u, v, p)["E"] + p
        return (
            [rho * u, rho * u * u + p, rho * u * v, enthalpy * u],
            [rho * v, rho * v * u, rho * v * v + p, enthalpy * v],
        )

    def waves(self, axis: int, rho: Formula, u: Formula, v: Formula, p: Formula) -> list[Wave]:
        return gas_waves(axis, u, v, rho, self.gamma * p, dict(rho=rho))

    def derived(self, rho: Formula, u: Formula, v: Formula, p: Formula, **_: Formula) -> Formula:
        moving = motion(u, v)
        ideal = partial(if_equal, CELERITY**2, self.gamma * p / rho)
        thermal = dict(T=ideal(p / rho), entropy=ideal(log(p) - self.gamma * log(rho)))
        return dict(**moving, mach=moving["speed"] / CELERITY, **thermal)


class ShallowWater(Equation):
    """Water of depth h under gravity g, over a flat bottom or one of height bottom(x[, y]).

    The depth may be zero. `manning` is the bed's roughness n, in s/m^(1/3), and `coriolis` is f.
    """

    primitive = "h u v"
    positive = "h"
    positive_parameters = "g"
    _forces = "manning coriolis"
    g: Parameter = 9.81
    bottom: Parameter = None
    manning: Parameter = field(default=0, kw_only=True)  # a subclass's own come before these
    coriolis: Parameter = field(default=0, kw_only=True)

    def __init__(
        self,
        g: Parameter = 9.81,
        bottom: Parameter = None,
        manning: Parameter = 0,
        coriolis: Parameter = 0,
    ) -> None:
        for name, value in dict(g=g, bottom=bottom, manning=manning, coriolis=coriolis).items():
            object.__setattr__(self, name, value)
        self.__post_init__()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bottom is not None:
            self._check("bottom")
        self._check(*(name for name in self._forces.split() if self._force(name) is not None))
        if isinstance(self.manning, Real):
            self._check_medium(dict(manning=self.manning))

    def _check_medium(self, varying: Mapping[str, Any]) -> None:
        if self._force("manning") is not None and (least := np.min(varying.get("manning", 0))) < 0:
            raise InputError(f"manning is {least:.6g}; give 0 or more, such as 0.03 for a river")

    def _dries(self) -> bool:
        return not self._is_users("flux", "conserved", "primitives", "waves")

    def _pull(self, **w: Formula) -> dict[str, Formula]:
        n, f = Vector(0 if x is None else x for x in map(self._force, ("manning", "coriolis")))
        if n.value == f.value == 0:
            return {}
        h, u, v = (w.get(name, 0) for name in "huv")
        drag = self.g * n * n * motion(u, v)["speed"] * h ** (-1 / 3)
        return dict(h_u=f * h * v - drag * u, h_v=-f * h * u - drag * v)

    def conserved(self, h: Formula, u: Formula, v: Formula) -> Formula:
        return dict(h=h, h_u=h * u, h_v=h * v)

    def flux(self, h: Formula, u: Formula, v: Formula) -> Formula:
        pressure = self.g / 2 * h * h
        return [h * u, h * u * u + pressure, h * u * v], [h * v, h * v * u, h * v * v + pressure]

    def source(self, h: Formula, u: Formula, v: Formula) -> Formula:
        slope_x, slope_y = gradient(0 if self.bottom is None else self.bottom)
        return dict(h_u=-self.g * h * slope_x, h_v=-self.g * h * slope_y)

    def waves(self, axis: int, h: Formula, u: Formula, v: Formula) -> list[Wave]:
        normal, along, speed = ("u", "v", u) if axis == 0 else ("v", "u", v)
        c = sqrt(self.g * h)

        def gravity(side: int) -> Wave:
            right = {"h": 1, normal: side * (c / h)}
            return Wave(speed + side * c, right, {"h": 1 / 2, normal: side * (c / (2 * self.g))})

        return [gravity(-1), Wave(speed, right={along: 1}, left={along: 1}), gravity(+1)]

    def derived(self, h: Formula, u: Formula, v: Formula, **_: Formula) -> Formula:
        moving = motion(u, v)
        surface = h if self.bottom is None else h + self.bottom
        return dict(eta=surface, **moving, froude=moving["speed"] / CELERITY)


def checked_gamma(gamma: object) -> float:
    if (number := finite_number("gamma", gamma)) <= 1:
        raise InputError(f"gamma is {gamma}; give a number above 1, such as 1.4 for air")
    return number


def gas_waves(
    axis: int, u: Formula, v: Formula, rho: Formula, modulus: Formula, parts: Mapping[str, Formula]
) -> list[Wave]:
    """Sound, entropy and shear at the bulk modulus ρc². The `parts` are the densities by name."""
    normal, along, speed = ("u", "v", u) if axis == 0 else ("v", "u", v)
    c = sqrt(modulus / rho)
    per_c2, shares = (1 / c) ** 2, {k: 1 if x is rho else x / rho for k, x in parts.items()}

    def sound(side: int) -> Wave:
        right = {**shares, normal: side * (c / rho), "p": c * c}
        return Wave(speed + side * c, right, {normal: side * (rho / c / 2), "p": per_c2 / 2})

    entropy = (Wave(speed, {k: 1}, {k: 1, "p": -(x * per_c2)}) for k, x in shares.items())
    shear = Wave(speed, right={along: 1}, left={along: 1})
    return [sound(-1), *entropy, shear, sound(+1)]


def motion(u: Formula, v: Formula) -> dict[str, Formula]:
    speed = abs(u) if Vector([v])[0].value == 0 else sqrt(u * u + v * v)
    return dict(speed=speed, vorticity=gradient(v)[0] - gradient(u)[1])
