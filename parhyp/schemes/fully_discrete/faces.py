"""How far the two states at a face move in the course of a step, for any equation with waves.

The jump between two cells is split into waves, and the paper's flux is applied to each with its own
Courant number, as in Daru and Tenaud (2004). It yields states here, not a flux: the Riemann solver
then sees to jumps of any size and to the medium.
"""

from dataclasses import dataclass
from functools import reduce
from operator import and_, or_

from parhyp.equations import Law, Point
from parhyp.equations.convexity import bends
from parhyp.equations.fluid_form import fluid_form
from parhyp.finite_volume.balance import resting_difference
from parhyp.finite_volume.limiters import minmod, monotonized_central
from parhyp.finite_volume.maximum_principle import CEILING
from parhyp.finite_volume.riemann.jumps import is_cliff
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where
from parhyp.schemes.fully_discrete.bounds import monotonicity_preserving, under_ceiling
from parhyp.schemes.fully_discrete.weights import Window

Moves = tuple[Vector, Vector]  # of the primitives: added to the left state, taken from the right

_STRONG = 2  # the ratio of a positive quantity at which the waves begin to mislead
_STRAY = 0.5  # unless it is a shock, with at most this share of other waves
_HEATED = 2.5  # and at most this ratio of the speeds of sound, as at Mach 5 in air
_STRONG_REACH = 3  # how many times the jump behind it a primitive may move at such a face
_EXTREME = 30  # the ratio at which they say nothing about the jump
_SHEER = 1e4  # the ratio of the densities at which they mislead the next faces too
_FAN = 0.65  # the share of a sonic wave that a move may be
_DRAINED = 0.7  # of the TVD bound, for a cell that mass leaves
_SLOW = 0.15  # a wave with a lower Courant number gets no wider bounds
_STILL = 1e-10  # a wave with a lower one has no upwind side
_MARGIN = 0.9  # for the change of the speed between a cell and the ceiling


@dataclass(frozen=True)
class Method:
    window: Window
    bounded: bool = True
    diminishing: bool = False  # whether extrema get no room
    has_ceiling: bool = False  # whether a scalar stays between the extremes of its data
    has_hll: bool = False  # whether the Riemann solver damps inner waves like the outer ones


def is_sonic(law: Law, axis: int, below: Vector, above: Vector) -> Vector:
    """For each wave, whether it fans out both ways between these speeds.

    Could a state move past the sonic one, a fan pinned to a side or a weir would stand as a jump.
    """
    return Vector(not bend.is_zero for bend in bends(law, axis)) & (below < 0) & (above > 0)


class Face:
    """A cell's lower face, between these states."""

    def __init__(
        self, method: Method, left: Point, right: Point, axis: int, dt_per_h: Formula
    ) -> None:
        self._method, self._axis, self._dt_per_h = method, axis, dt_per_h
        self._left, self._right = left, right
        w, medium = (left.primitive + right.primitive) / 2, (left.medium + right.medium) / 2
        self._mean = mean = Point(left.law, w, medium, primitive=True)
        self._jump = (right.primitive - left.primitive) - resting_difference(left, right, axis)
        self._speeds, self._waves = mean.speeds(axis), mean.to_waves(axis, self._jump)
        self._c = minimum(abs(self._speeds) * dt_per_h, 1)

    def moves(self) -> Moves:
        """Both states move to the mean that the face sees, as far as their bounds allow."""
        waves, c, axis = self._waves, self._c, self._axis
        # Differencing (1 - c) α, not α, follows the change of the speed through a fan.
        upwind = self._method.window.interpolated_jump(lambda k: self._along((1 - c) * waves, k), c)
        if not self._method.bounded:
            upwind = where(c < _STILL, waves, upwind) / 2
            return self._of_primitives(upwind, waves - upwind)
        is_extreme, is_strong = self._exceeds(_EXTREME), self._exceeds(_STRONG)
        is_strong = rarely(is_strong, is_extreme | ~self._is_moderate_shock(), 0) > 0
        is_rough = (is_strong.shift(axis, -1) | is_strong.shift(axis, 1)) | is_strong
        moves = self._of_primitives(*self._bounded(upwind / 2, is_rough))
        tight = (
            self._by_primitives(self._left, moves[0], -1),
            self._by_primitives(self._right, moves[1], 1),
        )
        low, high = _rarely(is_rough, tight, moves)
        fits = _admits(self._left, low) & _admits(self._right, -high)
        is_sheer = is_cliff(self._left, self._right, _SHEER)
        misleads = is_extreme | (is_sheer.shift(axis, -1) | is_sheer.shift(axis, 1))
        return _rarely(misleads | ~fits, self._by_slopes(), (low, high))

    def _by_primitives(self, point: Point, move: Vector, side: int) -> Vector:
        """The move within TVD bounds on each primitive.

        A cell that gives up most of its mass magnifies every move, so c is that share here.
        """
        behind = self._jump.shift(self._axis, side)
        move = minmod(move, minmod(self._jump, _STRONG_REACH * behind))
        if form := fluid_form(point.law, self._axis):
            moved = point.with_primitives(point.primitive - side * move)
            [leaving] = -side * moved.at(Vector([form.density * form.velocity]))
            [c] = maximum(leaving * self._dt_per_h / point.at(Vector([form.density])), _SLOW)
            move = minmod(move, _DRAINED * maximum(1 - c, 0) / c * behind)
        return move

    def _by_slopes(self) -> Moves:
        """Without waves, as in MUSCL-Hancock, but for this face alone."""
        moves = []
        for point, side in (self._left, -1), (self._right, 1):
            rise = monotonized_central(self._jump, self._jump.shift(self._axis, side)) / 2
            drift = point.primitive_change(point.flux_rise(self._axis, rise)) * self._dt_per_h
            move = rise + side * drift
            moves.append(where(_admits(point, -side * move), move, 0))
        return moves[0], moves[1]

    def _exceeds(self, ratio: float) -> Formula:
        """Whether a positive quantity jumps by that much."""
        left, right = (_amounts(side, self._axis) for side in (self._left, self._right))
        return reduce(or_, maximum(left, right) > ratio * minimum(left, right), Vector([False])[0])

    def _is_moderate_shock(self) -> Formula:
        """Whether waves that steepen make up most of the jump in each positive quantity.

        The waves of the mean state describe a shock well, unlike a fan or a contact.
        """
        mean, axis = self._mean, self._axis
        slopes = Vector(0 if bend.is_zero else bend.formula for bend in bends(mean.law, axis))
        others = mean.from_waves(axis, where(mean.at(slopes) * self._waves < 0, 0, self._waves))
        small = abs(mean.positive_part(others)) <= _STRAY * abs(mean.positive_part(self._jump))
        ranges = (side.speed_range(axis) for side in (self._left, self._right))
        spreads = [fastest - slowest for slowest, fastest in ranges]
        return reduce(and_, small, maximum(*spreads) <= _HEATED * minimum(*spreads))

    def _bounded(self, upwind: Vector, is_rough: Formula) -> Moves:
        """By wave: the move of the state upwind, and of the one downwind."""
        waves, c, along = self._waves, self._c, self._along
        reach = self._reach(maximum(c, along(c, -1)))
        is_tight = is_rough | self._method.diminishing
        upwind = monotonicity_preserving(upwind, lambda k: along(waves, k), reach, is_tight)
        if self._method.has_ceiling:
            upwind = self._under_ceiling(upwind, reach)
        is_still, behind, ahead = c < _STILL, along(waves, -1), along(waves, 1)
        downwind = minmod(where(is_still, waves / 2, waves - upwind), (1 + c) * ahead)
        upwind = where(is_still, minmod(waves / 2, behind), upwind)
        sonic = is_sonic(
            self._mean.law, self._axis, *(self._speeds.shift(self._axis, k) for k in (-1, 1))
        )
        low, high = (where(sonic, minmod(x, _FAN * waves), x) for x in (upwind, downwind))
        return _rarely(reduce(or_, sonic), (low, high), (upwind, downwind))

    def _reach(self, c: Vector) -> Vector:
        """How many times the wave behind it a move may be, before the cell passes its neighbour.

        Any viscosity of the Riemann solver beyond that of upwinding empties the cell too.
        """
        mean, speeds = self._mean, self._speeds
        is_inner = (speeds > minimum(*speeds)) & (speeds < maximum(*speeds))
        has_bound = mean.law.speed_bound(self._axis) is not None
        is_overdamped = (is_inner & (self._method.has_hll and len(speeds) > 2)) | has_bound
        damped = maximum(c, (c + mean.max_speed(self._axis) * self._dt_per_h) / 2)
        return maximum(1 - where(is_overdamped, damped, c), 0) / maximum(c, _SLOW)

    def _under_ceiling(self, move: Vector, reach: Vector) -> Vector:
        """Without it a narrow plateau of a scalar would pass for a crest, and rise."""
        ahead, (highest, deepest) = self._speeds[0] > 0, CEILING.read()
        cell = self._left.where(ahead, self._right)
        own = self._reach(abs(cell.speeds(self._axis)) * self._dt_per_h)
        rooms = highest - cell.primitive, cell.primitive + deepest
        above, below = where(ahead, *rooms), where(ahead, *rooms[::-1])
        return under_ceiling(move, above, below, _MARGIN * minimum(reach, own))

    def _along(self, values: Vector, faces: int) -> Vector:
        """Each wave's value so many faces downwind."""
        axis = self._axis
        return where(self._speeds > 0, values.shift(axis, faces), values.shift(axis, -faces))

    def _of_primitives(self, upwind: Vector, downwind: Vector) -> Moves:
        mean, ahead = self._mean, self._speeds > 0
        return (
            mean.from_waves(self._axis, where(ahead, upwind, downwind)),
            mean.from_waves(self._axis, where(ahead, downwind, upwind)),
        )


def _amounts(point: Point, axis: int) -> Vector:
    """The positive quantities. In a mixture, a trace of one fluid may vary by any ratio."""
    if point.law.equation._is_mixture and (form := fluid_form(point.law, axis)):
        return Vector([*point.at(Vector([form.density])), point.positives[-1]])
    return point.positives


def _admits(point: Point, move: Vector) -> Formula:
    return point.with_primitives(point.primitive + move).admissible


def _rarely(condition: Formula, then: Moves, otherwise: Moves) -> Moves:
    both = rarely(condition, *(Vector([*low, *high]) for low, high in (then, otherwise)))
    return both[: len(then[0])], both[len(then[0]) :]
