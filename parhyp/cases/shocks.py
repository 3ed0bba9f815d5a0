"""Shock tubes and other discontinuous flows in one dimension."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from parhyp.boundaries import Inflow, Outflow, Wall
from parhyp.cases.named import Case, State
from parhyp.equations import Equation, Euler, ShallowWater
from parhyp.exact import riemann_solution
from parhyp.grid.mesh import Array
from parhyp.problem import Problem


def tube(
    equation: Equation,
    left: Mapping[str, float],
    right: Mapping[str, float],
    t_end: float,
    *,
    position: float = 0.5,
    domain: tuple[float, float] = (0, 1),
) -> Problem:
    """Two states of a gas or of water that meet at `position`, with the exact solution."""
    solution = riemann_solution(equation, left, right, position)
    return Problem(equation, [domain], solution, Outflow(), t_end, exact=solution)


def _gas_tube(
    name: str,
    summary: str,
    left: tuple[float, ...],
    right: tuple[float, ...],
    t_end: float,
    *,
    gamma: float = 1.4,
    cells: int = 200,
    **geometry: Any,
) -> Case:
    low, high = (dict(zip(("rho", "u", "p"), side, strict=True)) for side in (left, right))
    return Case(name, summary, tube(Euler(gamma), low, high, t_end, **geometry), (cells,))


_BEHIND_MACH_3 = dict(rho=3.857143, u=2.629369, p=10.333333)


def _shu_osher(x: Array) -> State:
    ahead: dict[str, Any] = dict(rho=1 + 0.2 * np.sin(5 * x), u=0, p=1)
    return {name: np.where(x < -4, _BEHIND_MACH_3[name], ahead[name]) for name in ahead}


def _blast_waves(x: Array) -> State:
    return dict(rho=1, u=0, p=np.select([x < 0.1, x > 0.9], [1000, 100], 0.01))


# Toro's tests are those of Table 10.1 in Toro (2009).
CASES = (
    _gas_tube("sod", "Sod's shock tube", (1, 0, 1), (0.125, 0, 0.1), 0.2),
    _gas_tube("lax", "Lax's shock tube", (0.445, 0.698, 3.528), (0.5, 0, 0.571), 0.14),
    _gas_tube(
        "toro1", "a tube with a sonic rarefaction", (1, 0.75, 1), (0.125, 0, 0.1), 0.2, position=0.3
    ),
    _gas_tube(
        "toro2", "two rarefactions that nearly leave a vacuum", (1, -2, 0.4), (1, 2, 0.4), 0.15
    ),
    _gas_tube(
        "toro3", "a tube with a pressure ratio of 100,000", (1, 0, 1000), (1, 0, 0.01), 0.012
    ),
    _gas_tube(
        "toro4",
        "two strong shocks that collide",
        (5.99924, 19.5975, 460.894),
        (5.99242, -6.19633, 46.095),
        0.035,
        position=0.4,
    ),
    _gas_tube(
        "toro5",
        "a strong shock tube whose contact stands still",
        (1, -19.59745, 1000),
        (1, -19.59745, 0.01),
        0.012,
        position=0.8,
    ),
    _gas_tube(
        "leblanc",
        "LeBlanc's tube, with a pressure ratio of a billion",
        (1, 0, 2 / 30),
        (1e-3, 0, 2e-10 / 3),
        6,
        gamma=5 / 3,
        cells=900,
        position=3,
        domain=(0, 9),
    ),
    _gas_tube("noh", "two cold streams that collide", (1, 1, 1e-6), (1, -1, 1e-6), 1, gamma=5 / 3),
    Case(
        "shu-osher",
        "a Mach 3 shock that runs into a density wave",
        Problem(
            Euler(), [(-5, 5)], _shu_osher, dict(left=Inflow(_BEHIND_MACH_3), right=Outflow()), 1.8
        ),
        cells=(600,),
    ),
    Case(
        "blast-waves",
        "Woodward and Colella's two blast waves between walls",
        Problem(Euler(), [(0, 1)], _blast_waves, Wall(), t_end=0.038),
        cells=(400,),
    ),
    Case(
        "dam-break",
        "a dam that breaks over a wet bed",
        tube(ShallowWater(), dict(h=1, u=0), dict(h=0.1, u=0), t_end=0.1),
        cells=(200,),
    ),
)
