"""The exact solution of a Riemann problem for a gas or for shallow water, vacuum included."""

from collections.abc import Callable, Mapping

import numpy as np

from parhyp.equations import Equation, Euler, ShallowWater
from parhyp.errors import InputError, finite_number
from parhyp.exact.sides import Gas, Water
from parhyp.grid.mesh import Array

State = Mapping[str, float]
Side = Gas | Water


def riemann_solution(
    equation: Equation, left: State, right: State, position: float = 0.0
) -> Callable[..., dict[str, Array]]:
    """The function (x, t=0) -> primitives for two states that meet at `position`."""
    low, high = _side(equation, left, 1), _side(equation, right, -1)
    level = _middle_level(low, high)
    # In a vacuum these differ, and an empty side reaches up to the other's front.
    fronts = [sign * s.velocity_behind(level) for sign, s in ((1, low), (-1, high)) if s.level]
    contact = float(np.mean(fronts)) if fronts else 0.0

    def solution(x: Array, t: float = 0.0) -> dict[str, Array]:
        distance = np.asarray(x, dtype=float) - position
        speed = distance / t if t > 0 else np.where(distance < 0, -np.inf, np.inf)
        below, above = low.sample(level, speed), high.sample(level, -speed)
        above["u"] = -above["u"]
        return {name: np.where(speed < contact, below[name], above[name]) for name in below}

    return solution


def _middle_level(low: Side, high: Side) -> float:
    """Where both sides have the same velocity, by bisection down to the last bit; 0 in a vacuum."""

    def closing(level: float) -> bool:
        return low.velocity_behind(level) + high.velocity_behind(level) > 0

    if not (low.level and high.level and closing(0.0)):
        return 0.0
    below, above = 0.0, max(low.level, high.level)
    while closing(above):
        above *= 2
    while below < (middle := (below + above) / 2) < above:
        below, above = (middle, above) if closing(middle) else (below, middle)
    return above


def _side(equation: Equation, state: State, direction: int) -> Side:
    def values(*names: str) -> list[float]:
        numbers = [finite_number(f"{name} beside the jump", state.get(name)) for name in names]
        amounts = [x for name, x in zip(names, numbers, strict=True) if name != "u"]
        if min(amounts) < 0 or (min(amounts) == 0 and max(amounts) > 0):
            raise InputError(
                f"the state {dict(state)} is not physical; give {equation.positive} above 0, "
                "or 0 throughout for a vacuum"
            )
        return [direction * x if name == "u" else x for name, x in zip(names, numbers, strict=True)]

    if all(value is None or np.isscalar(value) for value in vars(equation).values()):
        if type(equation) is Euler:
            return Gas(equation.gamma, *values("rho", "u", "p"))
        if type(equation) is ShallowWater:
            return Water(equation.g, *values("h", "u"))
    raise InputError(
        f"no exact Riemann solution is known for {equation!r}; give Euler or ShallowWater, with "
        "parameters that are numbers"
    )
