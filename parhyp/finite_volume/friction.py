"""The bed's drag on shallow water, which is as stiff as one likes at a front.

It is solved for in closed form, together with the fluxes, so that a steady flow stays steady at any
step: Xia and Liang (2018).
"""

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.water import drag_factor, drag_of, flow_units, speed
from parhyp.formulas import Formula, Vector, rarely, sqrt, where

_STIFF = 0.3  # the share of the velocity that the drag may take in a step


def drag_rate(point: Point) -> Formula:
    """The share of its velocity that the water loses in unit time."""
    return drag_factor(point) * speed(point) if drag_of(point.law) else 0


def is_stiff(stencil: Stencil) -> Formula:
    """Whether the drag on the cell is too quick for an explicit step."""
    return stencil.dt * drag_rate(stencil.point()) > _STIFF


def drag(stencil: Stencil) -> Vector:
    """The force on the cell, as far as it belongs to the stencil's axes."""
    cell = stencil.point()
    return -_share(stencil) * drag_rate(cell) * _slowed_units(stencil) * cell.conserved


def slowed(stencil: Stencil, point: Point, duration: Formula) -> Point:
    """A state of the cell after a backward Euler step, at the cell's own depth."""
    if not drag_of(stencil.law):
        return point
    share = _kept_share(stencil, point, duration * drag_factor(stencil.point()))
    return point.with_primitives(_if_moving(point, share * point.primitive, point.primitive))


def with_drag(stencil: Stencil, new: Vector, duration: Formula, explicit: float) -> Vector:
    """The cell's new conserved state, slowed. The old drag has this weight, unless it is stiff."""
    if not drag_of(stencil.law):
        return new
    weight = explicit / (1 + explicit * (duration * drag_rate(stencil.point())) ** 2)
    point = stencil.point("cells", new + weight * duration * drag(stencil))
    load = (1 - weight) * duration * drag_factor(point)
    return _if_moving(point, _kept_share(stencil, point, load) * point.conserved, point.conserved)


def _if_moving(point: Point, then: Vector, otherwise: Vector) -> Vector:
    """Kernels thus skip dry land."""
    return rarely(sum(flow_units(point.law) * abs(point.conserved)) > 0, then, otherwise)


def _kept_share(stencil: Stencil, point: Point, load: Formula) -> Vector:
    """By variable, x / w, where x + load |x| x = w for the velocity w of the point.

    A sweep slows its own component only, so the other gets a push that makes up for its drag.
    """
    units, load = _slowed_units(stencil), _share(stencil) * load
    pushed = where(units, 1, 1 + load * speed(stencil.point())) * point.primitive
    return where(units, 2 / (1 + sqrt(1 + 4 * load * speed(point.with_primitives(pushed)))), 1)


def _share(stencil: Stencil) -> float:
    """Oblique faces have no component of their own, so each sweep has a like share of all."""
    return len(stencil.axes) / stencil.model.ndim if stencil.geometry.turning else 1


def _slowed_units(stencil: Stencil) -> Vector:
    if stencil.geometry.turning:
        return flow_units(stencil.law)
    left_out = [1 + axis for axis in range(stencil.model.ndim) if axis not in stencil.axes]
    return Vector(0 if k in left_out else x for k, x in enumerate(flow_units(stencil.law)))
