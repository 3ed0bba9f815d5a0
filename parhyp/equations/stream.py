"""The density and the velocity of a state, also where the flux is not that of a plain fluid."""

from typing import NamedTuple

from parhyp.equations.fluid_form import fluid_form
from parhyp.equations.point import Point
from parhyp.formulas import Formula, Vector


class Stream(NamedTuple):
    density: Formula
    velocity: Formula


def stream(point: Point, axis: int) -> Stream | None:
    """None without a density, or if a bound stands for the waves: its fan is open both ways."""
    law = point.law
    if law.size == 1 or law.is_linear or law.waves(axis) is None:
        return None
    if form := fluid_form(law, axis):
        return Stream(*point.at(Vector([form.density, form.velocity])))
    if (name := law.density_name or law.pressure_name) not in law.positive_names:
        return None
    slowest, fastest = point.speed_range(axis)
    return Stream(point[name], (slowest + fastest) / 2)
