"""The examples of Hasan and Zeng, section 4, and a slow flow for implicit steps."""

from dataclasses import replace

import numpy as np

from parhyp.boundaries import Condition, Inflow, Outflow, Periodic, Wall
from parhyp.cases.named import Case, State
from parhyp.cases.shocks import tube
from parhyp.equations import Advection, Burgers, Euler
from parhyp.errors import choose
from parhyp.grid.mesh import Array
from parhyp.problem import Problem

# Moving a jump by far less than a cell decides which state the node on it starts from.
_JUMP_POSITIONS = {"left": 1e-10, "mean": 0.0, "right": -1e-10}
_TUBES: dict[str, tuple[State, State, float]] = {
    "sod": (dict(rho=1, u=0, p=1), dict(rho=0.125, u=0, p=0.1), 2.0),
    "lax": (dict(rho=0.445, u=0.698, p=3.528), dict(rho=0.5, u=0, p=0.571), 1.5),
}


def two_waves(x: Array, t: float = 0.0) -> State:
    """(4.3)"""
    return dict(q=np.sin(2 * np.pi * (x - t)) + np.cos(4 * np.pi * (x - t)))


def entering_waves(x: Array, t: float = 0.0) -> State:
    """The solution that has the inflow (4.4). Its initial sine has the other sign than (4.3)."""
    return two_waves(-x, -t)


def composite_wave(x: Array, t: float = 0.0) -> State:
    """(4.5)"""
    x, delta = (x - t + 1) % 2 - 1, 0.005
    simpson = ((-delta, 1 / 6), (0, 4 / 6), (delta, 1 / 6))
    gaussians = sum(w * 2 ** -(((x + 0.7 - d) / (6 * delta)) ** 2) for d, w in simpson)
    ellipses = sum(w * np.sqrt(np.maximum(1 - 100 * (x - 0.5 - d) ** 2, 0)) for d, w in simpson)
    within = [abs(x - centre) <= 0.1 for centre in (-0.7, -0.3, 0.1, 0.5)]
    return dict(q=np.select(within, [gaussians, 1, 1 - abs(10 * (x - 0.1)), ellipses]))


def n_wave(x: Array, t: float = 0.0) -> State:
    """The entropy solution of (4.6). Seen from the mean flow it is odd, with a standing shock."""
    x = (x - t + 0.5) % 1 - 0.5
    low, high = np.zeros_like(x), np.full_like(x, 0.5)
    for _ in range(55):  # bisect for the foot of the characteristic
        foot = (low + high) / 2
        beyond = foot + t * np.sin(2 * np.pi * foot) > abs(x)
        low, high = np.where(beyond, low, foot), np.where(beyond, foot, high)
    return dict(q=1 + np.sign(x) * np.sin(2 * np.pi * foot))


def wave_collision(boundary: Condition) -> Problem:
    """(4.7) and (4.8)"""

    def bumps(x: Array) -> State:
        bump = np.where(abs(abs(x) - 1) <= 0.5, np.cos(np.pi * x) ** 8, 0)
        return dict(rho=1.4 * (1 + 0.1 * bump), u=0, p=1 + 0.1 * bump)

    return Problem(Euler(), [(-2, 2)], bumps, boundary, t_end=1.2)


def wide_tube(name: str, node: str = "right") -> Problem:
    """(4.10) or (4.11). The paper's tables start the node on the jump from the right state."""
    left, right, t_end = _TUBES[choose("tube", name, _TUBES)]
    problem = tube(Euler(), left, right, t_end, position=_jump_position(node), domain=(-5, 5))
    return replace(problem, boundary=dict(left=Inflow(left), right=Inflow(right)))


def shock_sine(node: str = "left") -> Problem:
    """(4.12)"""
    behind, position = dict(rho=3.733333, u=1.25, p=4.5), _jump_position(node)

    def initial(x: Array) -> State:
        ahead: State = dict(rho=(7 + np.sin(5 * np.pi * x)) / 5, u=0, p=1)
        return {name: np.where(x < position, behind[name], ahead[name]) for name in ahead}

    boundary = dict(left=Inflow(behind), right=Inflow(dict(rho=1.4, u=0, p=1)))
    return Problem(Euler(), [(-0.2, 1.8)], initial, boundary, t_end=0.79)


def slow_vortex(mach: float, t_end: float) -> Problem:
    """An isentropic vortex whose swirl and drift are about 1, while sound has the speed 1/mach."""
    gamma = 1.4

    def state(x: Array, y: Array, t: float = 0.0) -> State:
        x = x - t - 14 * np.rint((x - t) / 14)
        swirl = np.exp((1 - x * x - y * y) / 2)
        temperature = 1 - (gamma - 1) / 2 * (mach * swirl) ** 2
        rho = temperature ** (1 / (gamma - 1))
        return dict(rho=rho, u=1 - swirl * y, v=swirl * x, p=rho * temperature / (gamma * mach**2))

    return Problem(Euler(gamma), [(-7, 7)] * 2, state, Periodic(), t_end, exact=state)


def _jump_position(node: str) -> float:
    return _JUMP_POSITIONS[choose("state of the node", node, _JUMP_POSITIONS)]


def _case(name: str, summary: str, problem: Problem, cells: int) -> Case:
    return Case(name, summary, problem, (cells,), "compact")


CASES = (
    _case(
        "two-waves",
        "a sine and a cosine carried once around a periodic interval",
        Problem(Advection(1), [(0, 1)], two_waves, Periodic(), t_end=1, exact=two_waves),
        cells=64,
    ),
    _case(
        "two-waves-inflow",
        "a sine and a cosine that enter through an inflow",
        Problem(
            Advection(1),
            [(0, 1)],
            entering_waves,
            dict(left=Inflow(entering_waves), right=Outflow()),
            t_end=1,
            exact=entering_waves,
        ),
        cells=64,
    ),
    _case(
        "composite-wave",
        "Gaussians, a square, a triangle and an ellipse carried around four times",
        Problem(Advection(1), [(-1, 1)], composite_wave, Periodic(), t_end=8, exact=composite_wave),
        cells=400,
    ),
    _case(
        "n-wave",
        "a sine that Burgers' equation steepens into an N",
        Problem(Burgers(), [(0, 1)], n_wave, Periodic(), t_end=1, exact=n_wave),
        cells=200,
    ),
    _case("wave-collision", "sound pulses that meet", wave_collision(Periodic()), cells=160),
    _case("wave-collision-walls", "sound pulses between walls", wave_collision(Wall()), cells=160),
    _case("sod-wide", "Sod's shock tube on [-5, 5] between fixed ends", wide_tube("sod"), 160),
    _case("lax-wide", "Lax's shock tube on [-5, 5] between fixed ends", wide_tube("lax"), 160),
    _case("shock-sine", "a Mach 2 shock that runs into a density wave", shock_sine(), cells=200),
)
