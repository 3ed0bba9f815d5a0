"""The states that meet at a face in the course of a step, for any equation.

The jump between two cells is split into waves, and the paper's flux is applied to each with its own
Courant number, as in Daru and Tenaud (2004). It yields states here, not a flux: the Riemann solver
then sees to the entropy condition, to jumps of any size and to the medium.
"""

from dataclasses import dataclass, field
from functools import reduce
from operator import or_

from parhyp.boundaries import Imposes
from parhyp.discretization.closures import lower_face
from parhyp.equations import Point
from parhyp.equations.convexity import changing_bends
from parhyp.finite_volume.balance import resting_difference
from parhyp.finite_volume.interface import crossed
from parhyp.finite_volume.limiters import Limiter, minmod, monotonized_central
from parhyp.finite_volume.maximum_principle import CEILING
from parhyp.finite_volume.reconstruction import Profile, medium_jumps
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely, where
from parhyp.schemes.fully_discrete.bounds import monotonicity_preserving, under_ceiling
from parhyp.schemes.fully_discrete.weights import Window

Moves = tuple[Vector, Vector]  # of the primitives: added to the left state, taken from the right

# Ratios of a positive quantity across a face
_STRONG = 2  # the waves of the mean state begin to misplace the jump
_EXTREME = 30  # they say nothing about it

_STRONG_REACH = 2  # how many times the jump behind it a primitive may move at a strong face
_SILL = 0.1  # of the depth
_SLOW = 0.2  # a wave with a lower Courant number gets no wider bounds
_MARGIN = 0.9  # for the change of the speed between a cell and the ceiling
_STILL = 1e-10  # a wave with a lower one has no upwind side


@dataclass(frozen=True)
class Method:
    window: Window
    bounded: bool = True
    diminishing: bool = False  # whether extrema get no room
    has_ceiling: bool = False  # whether a scalar stays between the extremes of its data
    overdamps: bool = False  # whether the Riemann solver damps some wave more than upwinding would


@dataclass(frozen=True)
class WaveProfile(Profile):
    """Its slopes are those of a state of rest. The waves add the departure from it."""

    method: Method = field(kw_only=True, default=Method(Window(1, 0)))

    def inner_sides(self) -> tuple[Point, Point]:
        left, right = super().inner_sides()
        if self.method.window.order == 1:
            return left, right
        dt_per_h = self.stencil.geometry.in_cells(self.stencil.dt, self.axis)
        low, high = _Face(left, right, self.axis, dt_per_h).moves(self.method)
        # A difference across a jump in the medium says little, and moves built on it blow up.
        cell = self.stencil.point()
        is_cut = medium_jumps(cell.shift(self.axis, -1), cell)
        low, high = (
            where(is_cut | is_cut.shift(self.axis, side), 0, move)
            for side, move in ((-1, low), (1, high))
        )
        return self._mirrored(
            left.with_primitives(left.primitive + low),
            right.with_primitives(right.primitive - high),
        )

    def _mirrored(self, *pair: Point) -> tuple[Point, Point]:
        """With exact images at a mirror, which the medium's slopes in the deeper ghosts are not."""
        stencil, sides = self.stencil, list(pair)
        kinds = [Imposes.IMAGE] if stencil.law.fields else []
        for on_edge, line in stencil.edges(lower_face(stencil, self.axis), self.axis, *kinds):
            high = line.edge.high
            sides[high] = line.edge.outer_state(pair[not high], line.data).where(
                on_edge, sides[high]
            )
        return sides[0], sides[1]

    def force(self, point: Point) -> Formula:
        """The centre has felt no waves, so the slope of a bottom needs the mean state too."""
        return super().force(point) + point.product(self.axis, 2 * self.medium_rise)


class _Face:
    """A cell's lower face."""

    def __init__(self, left: Point, right: Point, axis: int, dt_per_h: Formula) -> None:
        self._left, self._right, self._axis, self._dt_per_h = left, right, axis, dt_per_h
        w = (left.primitive + right.primitive) / 2
        medium = right.medium if left.medium is right.medium else (left.medium + right.medium) / 2
        self._mean = Point(left.law, w, medium, primitive=True)
        self._step = resting_difference(left, right, axis)
        below, above = (crossed(side, axis, medium).primitive for side in (left, right))
        self._jump = (above - below) - self._step

    def moves(self, method: Method) -> Moves:
        if self._left.law.waves(self._axis) is None:
            return self._by_slopes(monotonized_central)
        if not method.bounded:
            return self._by_waves(method, False)
        is_strong = self._exceeds(_STRONG)
        moves = self._by_waves(method, self._nearby(is_strong, 1) | method.diminishing)
        low, high = (
            minmod(move, minmod(self._jump, _STRONG_REACH * behind))
            for move, behind in zip(moves, self._jumps_behind(), strict=True)
        )
        moves = _rarely(is_strong, (low, high), moves)
        fails = self._exceeds(_EXTREME) | ~self._admits(moves) | self._nearby(self._is_sill(), 1)
        moves = _rarely(fails, self._by_slopes(monotonized_central), moves)
        return _rarely(self._nearby(self._inflects(), 2), self._by_slopes(minmod), moves)

    def _by_waves(self, method: Method, is_rough: Formula) -> Moves:
        """Both states move to the mean that the face sees, as far as their bounds allow."""
        mean, axis = self._mean, self._axis
        speeds, waves = mean.speeds(axis), mean.to_waves(axis, self._jump)
        c = minimum(abs(speeds) * self._dt_per_h, 1)

        def along(values: Vector, faces: int) -> Vector:
            """So many faces downwind."""
            return where(speeds > 0, values.shift(axis, faces), values.shift(axis, -faces))

        # Differencing (1 - c) α, not α, follows the change of the speed through a fan.
        upwind = method.window.interpolated_jump(lambda k: along((1 - c) * waves, k), c) / 2
        is_still = c < _STILL
        if not method.bounded:
            upwind = where(is_still, waves / 2, upwind)
            downwind = waves - upwind
        else:
            reach = self._reach(method, maximum(c, along(c, -1)))
            upwind = monotonicity_preserving(upwind, lambda k: along(waves, k), reach, is_rough)
            if method.has_ceiling:
                upwind = self._under_ceiling(method, upwind, speeds[0] > 0, reach)
            downwind = minmod(where(is_still, waves / 2, waves - upwind), (1 + c) * along(waves, 1))
            upwind = where(is_still, minmod(waves / 2, along(waves, -1)), upwind)
        return (
            mean.from_waves(axis, where(speeds > 0, upwind, downwind)),
            mean.from_waves(axis, where(speeds > 0, downwind, upwind)),
        )

    def _reach(self, method: Method, c: Formula) -> Formula:
        """How many times the wave behind it a move may be, before the cell passes its neighbour."""
        emptied = c
        if method.overdamps:  # the solver's viscosity empties the cell too
            emptied = maximum(c, (c + self._mean.max_speed(self._axis) * self._dt_per_h) / 2)
        return maximum(1 - emptied, 0) / maximum(c, _SLOW)

    def _under_ceiling(self, method: Method, move: Vector, ahead: Formula, reach: Vector) -> Vector:
        """Without it a narrow plateau of a scalar would pass for a crest, and rise."""
        cell, (highest, deepest) = self._left.where(ahead, self._right), CEILING.read()
        own = self._reach(method, abs(cell.speeds(self._axis)) * self._dt_per_h)
        rooms = highest - cell.primitive, cell.primitive + deepest
        above, below = where(ahead, *rooms), where(ahead, *rooms[::-1])
        return under_ceiling(move, above, below, _MARGIN * minimum(reach, own))

    def _by_slopes(self, limiter: Limiter) -> Moves:
        """Of second order and without waves, as MUSCL-Hancock; none to an inadmissible state."""
        moves = []
        sides = zip((self._left, self._right), (1, -1), self._jumps_behind(), strict=True)
        for point, sign, behind in sides:
            rise = limiter(self._jump, behind) / 2
            drift = point.primitive_change(point.flux_rise(self._axis, rise)) * self._dt_per_h
            move = rise - sign * drift
            is_safe = point.with_primitives(point.primitive + sign * move).admissible
            moves.append(where(is_safe, move, 0))
        return moves[0], moves[1]

    def _jumps_behind(self) -> Moves:
        """Those beyond the left and the right cell."""
        return self._jump.shift(self._axis, -1), self._jump.shift(self._axis, 1)

    def _admits(self, moves: Moves) -> Formula:
        left, right = self._left.primitive + moves[0], self._right.primitive - moves[1]
        return (
            self._left.with_primitives(left).admissible
            & self._right.with_primitives(right).admissible
        )

    def _exceeds(self, ratio: float) -> Formula:
        left, right = self._left.positives, self._right.positives
        return reduce(or_, maximum(left, right) > ratio * minimum(left, right), Vector([False])[0])

    def _is_sill(self) -> Formula:
        """Whether a step in the bottom takes up much of the depth, so that it reflects waves."""
        heights = abs(self._mean.positive_part(self._step))
        return reduce(or_, heights > _SILL * self._mean.positives, Vector([False])[0])

    def _inflects(self) -> Formula:
        """Whether a wave turns from steepening to spreading here.

        A fan may then join a shock, and a sharper limiter would break the entropy condition.
        """
        formulas = changing_bends(self._left.law, self._axis)
        bends = [point.at(formulas) for point in (self._left, self._mean, self._right)]
        return reduce(or_, minimum(*bends) * maximum(*bends) < 0, Vector([False])[0])

    def _nearby(self, holds: Formula, faces: int) -> Formula:
        return reduce(or_, (holds.shift(self._axis, k) for k in range(-faces, faces + 1)))


def _rarely(condition: Formula, then: Moves, otherwise: Moves) -> Moves:
    both = rarely(condition, *(Vector([*low, *high]) for low, high in (then, otherwise)))
    return both[: len(then[0])], both[len(then[0]) :]
