"""Keeping the depth of shallow water at zero or more, and its thin films slow."""

from collections.abc import Sequence

from parhyp.discretization.geometry import Balance
from parhyp.discretization.open_sea import holding_incoming, normal_product
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.equations.water import (
    LEFT,
    TRACE,
    after_sink,
    bottom,
    depth_unit,
    flow_units,
    gravity,
    has_bottom,
)
from parhyp.finite_volume.friction import with_drag
from parhyp.finite_volume.medium import outflow_tilt
from parhyp.finite_volume.tracers import Tracers, is_inside
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, sqrt, weighted_sum, where

_DRAINED = 1e-6  # of its old depth: what is then left in a cell keeps the old concentrations
_FILM = 1e-3  # of the bottom's rise across a cell: a depth below this is a film
_FILM_FROUDE = 30


def drained_balances(
    stencil: Stencil, balances: Sequence[Balance], duration: Formula
) -> list[Balance]:
    """Water leaves a cell only until that is empty: the draining time of Bollermann et al. (2011).

    What is held back keeps its momentum and its tracers.
    """
    if not stencil.law.dries:
        return list(balances)
    cell = stencil.point()
    leaving = sum(
        stencil.geometry.in_cells(duration, axis)
        * weighted_sum(
            stencil.geometry.areas(axis), maximum(Vector([-flux[0], flux[0].shift(axis, 1)]), 0)
        )
        for axis, flux, *_ in balances
    )
    room = (1 - 2 * LEFT) * cell.conserved[0]
    contents = where(depth_unit(cell.law), 1, cell.primitive)
    held = rarely(is_inside(stencil) & (leaving > room), (1 - room / leaving) * contents, 0)

    def drained(axis: int, entering: Vector, leaving: Vector, within: Formula) -> Balance:
        kept = entering[0] * where(entering[0] > 0, held.shift(axis, -1), held)
        return Balance(axis, entering - kept, leaving - kept, within)

    return [drained(*each) for each in balances]


def draining_frequency(stencil: Stencil, point: Point) -> Formula:
    """The least at which a uniform flow takes no more from a cell than it holds."""
    speeds = (abs(stencil.facing(point, k).primitive[1 + k]) for k in stencil.axes)
    return sum(map(stencil.geometry.in_cells, speeds, stencil.axes))


def settled(stencil: Stencil, new: Vector) -> Vector:
    """The cell's conserved state after a whole step, given that without the bed's drag."""
    if not stencil.law.dries:
        return new
    new = _at_open_sides(stencil, new, stencil.dt)
    return where(new[0] < TRACE, 0, _calmed(stencil, with_drag(stencil, new, stencil.dt, 0.5)))


def settled_rate(
    stencil: Stencil, rate: Vector, source: Formula, duration: Formula, explicit: float
) -> Vector:
    """With the source, a rate that leads to such a state. `explicit` is as in `with_drag`."""
    if not stencil.law.dries:
        return rate + source
    old = stencil.state["cells"]
    moved, gain = old + duration * rate, duration * source
    new, plain = _at_open_sides(stencil, moved, duration), moved + gain
    if (sourced := new + gain)[0] is not new[0]:
        sourced = after_sink(stencil.law, new, sourced, LEFT * old[0])
    new = with_drag(stencil, never_overdrawn(old, sourced), duration, explicit)
    new = where((new[0] < TRACE) & (old[0] <= 0), 0, _calmed(stencil, new))
    return where(abs(new - plain) > 0, (new - old) / duration, rate + source)


def never_overdrawn(old: Vector, new: Vector) -> Vector:
    """The new conserved state, with a depth that stays positive on the way there from the old."""
    return Vector([maximum(new[0], LEFT * old[0]), *new[1:]])


def _at_open_sides(stencil: Stencil, new: Vector, duration: Formula) -> Vector:
    """The new conserved state, in which only a river's fall has changed the incoming waves."""
    cell, none = stencil.point(), 0 * new
    falls = (
        Balance(k, none, none, normal_product(stencil, cell, k, outflow_tilt(stencil, k)))
        for k in stencil.axes
    )
    change = new - cell.conserved
    held = holding_incoming(
        stencil, stencil.cells, change, stencil.geometry.change(falls, duration)
    )
    if held is change:
        return new
    is_linear = abs(change[0]) + abs(held[0]) < cell.conserved[0] / 2
    return new + where(is_linear, held - change, 0)


def _calmed(stencil: Stencil, new: Vector) -> Vector:
    """What is left in a cell that drains is the difference of large numbers, and so is its speed.

    No true velocity exceeds the largest |u| + 2c around by more than the slope adds. Beyond that, a
    film on a slope has a largest Froude number, and water in a pit stands still.
    """
    law, cell, depth, g = stencil.law, stencil.point(), new[0], gravity(stencil.law)
    basis, speeds = stencil.geometry.basis(stencil.axes[0]), abs(flow_units(law) * cell.primitive)
    reach = (sum(speeds) if basis.turning else maximum(*speeds)) + 2 * sqrt(g * cell.primitive[0])
    reach = stencil.largest_nearby(where(is_inside(stencil), reach, 0))
    for edge in stencil.model.edges_with_data:  # these may bring in any speed
        is_beside = stencil.geometry.faces_from(edge.axis, high=edge.high) <= int(edge.high)
        reach = where(is_beside, 1e100, reach)
    bounds = list(reach * flow_units(law))
    for axis in stencil.axes if has_bottom(law) else ():
        low, high = (bottom(cell).shift(axis, k) - bottom(cell) for k in (-1, 1))
        rise = maximum(abs(low), abs(high))
        most = bounds[1 + axis] + g * stencil.geometry.in_cells(stencil.dt, axis) * rise
        film = _FILM_FROUDE * sqrt(g * depth) * (1 + depth / (_FILM * rise))
        most = rarely(depth < rise, minimum(most, film), most)
        bounds[1 + axis] = where(depth < minimum(low, high), 0, most)
    most = depth * Vector(bounds)
    new = Tracers(law).replaced(
        new, where(depth < _DRAINED * cell.conserved[0], depth * cell.primitive, new)
    )
    bounded = basis.back.conserved(maximum(-most, minimum(basis.conserved(new), most)))
    return where(flow_units(law), bounded, new)
