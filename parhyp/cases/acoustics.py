"""Sound waves: Problems 1 and 2 of Lukáčová, Morton and Warnecke (2004), and harder relatives."""

import numpy as np

from parhyp.boundaries import Periodic, Wall
from parhyp.cases.named import Case, State
from parhyp.equations import Acoustics
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

Flow = tuple[float, float]

_SQUARE = [(-1, 1), (-1, 1)]


def standing_waves(flow: Flow = (0, 0)) -> Problem:
    """(4.1)-(4.6): one standing wave along each axis, carried by the mean flow."""

    def state(x: Array, y: Array, t: float = 0.0) -> State:
        x, y, t = 2 * np.pi * (x - flow[0] * t), 2 * np.pi * (y - flow[1] * t), 2 * np.pi * t
        p = -np.cos(t) * (np.sin(x) + np.sin(y))
        return dict(p=p, u=np.sin(t) * np.cos(x), v=np.sin(t) * np.cos(y))

    return Problem(_sound(flow), _SQUARE, state, Periodic(), t_end=1, exact=state)


def oblique_wave(flow: Flow = (0, 0)) -> Problem:
    """A plane wave along (2, 1). Unlike the standing waves, it exercises a scheme's cross terms."""

    def state(x: Array, y: Array, t: float = 0.0) -> State:
        p = np.sin(np.pi * (2 * (x - flow[0] * t) + (y - flow[1] * t) - np.sqrt(5) * t))
        return dict(p=p, u=2 * p / np.sqrt(5), v=p / np.sqrt(5))

    return Problem(_sound(flow), _SQUARE, state, Periodic(), t_end=1, exact=state)


def room_mode(x: Array, y: Array, t: float = 0.0) -> State:
    """The mode (1, 2) of a room with sides 1 and 1.5."""
    kx, ky = np.pi, 2 * np.pi / 1.5
    k = np.hypot(kx, ky)
    return dict(
        p=np.cos(k * t) * np.cos(kx * x) * np.cos(ky * y),
        u=np.sin(k * t) * kx / k * np.sin(kx * x) * np.cos(ky * y),
        v=np.sin(k * t) * ky / k * np.cos(kx * x) * np.sin(ky * y),
    )


def _sound(flow: Flow) -> Acoustics:
    return Acoustics(mean_flow=flow if any(flow) else None)


CASES = (
    Case(
        "acoustics",
        "standing sound waves along both axes of a periodic square",
        standing_waves(),
        cells=(80, 80),
    ),
    Case(
        "acoustics-advected",
        "the same standing waves in a mean flow of Mach (1, 0.5)",
        standing_waves((1, 0.5)),
        cells=(80, 80),
    ),
    Case(
        "acoustics-oblique",
        "a plane sound wave that crosses the grid at an angle",
        oblique_wave(),
        cells=(80, 80),
    ),
    Case(
        "acoustics-room",
        "a standing sound wave between four walls",
        Problem(Acoustics(), [(0, 1), (0, 1.5)], room_mode, Wall(), t_end=1, exact=room_mode),
        cells=(40, 60),
    ),
)
