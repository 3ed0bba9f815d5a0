"""Gas dynamics and shallow water."""

from dataclasses import field
from functools import partial
from inspect import get_annotations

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
    gamma: Parameter = 1.4
    gravity: Parameter = field(default=None, kw_only=True)  # a subclass's own come before it

    def __init__(self, gamma: float = 1.4, gravity: Parameter = None) -> None:
        object.__setattr__(self, "gamma", gamma)
        object.__setattr__(self, "gravity", gravity)
        self.__post_init__()

    def __init_subclass__(cls) -> None:
        """A subclass may have a `gravity` of its own, which is then declared as if alone."""
        inherited = Euler.__dataclass_fields__
        hidden = {"gravity": inherited.pop("gravity")} if cls._redefines_gravity() else {}
        try:
            super().__init_subclass__()
        finally:
            inherited.update(hidden)

    def __post_init__(self) -> None:
        if finite_number("gamma", self.gamma) <= 1:
            raise InputError(f"gamma is {self.gamma}; give a number above 1, such as 1.4 for air")
        if self._acceleration() is not None:
            if isinstance(self.gravity, list) or getattr(self.gravity, "shape", ()) in ((1,), (2,)):
                object.__setattr__(self, "gravity", tuple(self.gravity))
            self._check("gravity")

    @classmethod
    def _redefines_gravity(cls) -> bool:
        below = (kind for kind in cls.__mro__ if kind is not Euler)
        return any("gravity" in {*vars(kind), *get_annotations(kind)} for kind in below)

    def _acceleration(self) -> Parameter:
        """A subclass that declares `gravity` and has a `source` applies it there."""
        return None if self._redefines_gravity() and hasattr(self, "source") else self.gravity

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
        normal, along, speed = ("u", "v", u) if axis == 0 else ("v", "u", v)
        c = sqrt(self.gamma * p / rho)
        per_c2 = (1 / c) ** 2

        def sound(side: int) -> Wave:
            right = {"rho": 1, normal: side * (c / rho), "p": c * c}
            return Wave(speed + side * c, right, {normal: side * (rho / c / 2), "p": per_c2 / 2})

        entropy = Wave(speed, right={"rho": 1}, left={"rho": 1, "p": -per_c2})
        shear = Wave(speed, right={along: 1}, left={along: 1})
        return [sound(-1), entropy, shear, sound(+1)]

    def derived(self, rho: Formula, u: Formula, v: Formula, p: Formula, **_: Formula) -> Formula:
        motion = _motion(u, v)
        ideal = partial(if_equal, CELERITY**2, self.gamma * p / rho)
        thermal = dict(T=ideal(p / rho), entropy=ideal(log(p) - self.gamma * log(rho)))
        return dict(**motion, mach=motion["speed"] / CELERITY, **thermal)


class ShallowWater(Equation):
    """Water of depth h under gravity g, over a flat bottom or one of height bottom(x[, y])."""

    primitive = "h u v"
    positive = "h"
    positive_parameters = "g"
    g: Parameter = 9.81
    bottom: Parameter = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.bottom is not None:
            self._check("bottom")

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
        motion = _motion(u, v)
        surface = h if self.bottom is None else h + self.bottom
        return dict(eta=surface, **motion, froude=motion["speed"] / CELERITY)


def _motion(u: Formula, v: Formula) -> dict[str, Formula]:
    speed = abs(u) if Vector([v])[0].value == 0 else sqrt(u * u + v * v)
    return dict(speed=speed, vorticity=gradient(v)[0] - gradient(u)[1])
