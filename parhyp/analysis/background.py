"""The states about which a scheme is linearised."""

from collections.abc import Mapping
from typing import NamedTuple

from parhyp.boundaries import Periodic
from parhyp.equations import Equation
from parhyp.grid.mesh import Array
from parhyp.problem import Model, Problem

CELLS = {1: 512, 2: 64}  # per axis, by dimensions; the cells have width 1


class Background(NamedTuple):
    """How the state is tilted and bent, and the size of a disturbance; all relative, per cell."""

    slope: float = 0.0
    curvature: float = 0.0
    disturbance: float = 1e-6


# A limiter takes any disturbance of a uniform state for an extremum, but not one on a slope, and
# minmod has a kink unless the slope changes. A nonlinear law allows gentler slopes only.
_UNIFORM = Background()
FOR_LINEAR_LAWS = _UNIFORM, Background(1e-2), Background(1e-2, 1e-4)
FOR_OTHER_LAWS = (
    _UNIFORM,
    Background(1e-6, 0, 1e-8),
    Background(1e-5, 0, 1e-9),
    Background(1e-5, 1e-7, 1e-9),
)


def uniform_model(
    equation: Equation, ndim: int, state: Mapping[str, float], background: Background = _UNIFORM
) -> Model:
    """The state on a periodic box. Each variable is tilted in a way of its own."""

    def tilt(k: int, position: tuple[Array, ...]) -> Array | float:
        return sum(
            (0.5 + (k + 1) * (axis + 1) * 0.618 % 1)
            * x
            * (background.slope + background.curvature * x / 2)
            for axis, x in enumerate(position)
        )

    def initial(*position: Array) -> dict[str, Array | float]:
        return {
            name: value + (abs(value) or 1) * tilt(k, position)
            for k, (name, value) in enumerate(state.items())
        }

    half = CELLS[ndim] / 2
    model = Model(Problem(equation, [(-half, half)] * ndim, initial, Periodic(), t_end=1))
    model.is_disturbed = True
    return model
