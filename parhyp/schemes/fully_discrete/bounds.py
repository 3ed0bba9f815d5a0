"""Bounds on the way from a cell's average to the value that a wave carries through its face."""

from collections.abc import Callable

from parhyp.formulas import Formula, maximum, minimum, where


def monotonicity_preserving(
    move: Formula, jump: Callable[[int], Formula], reach: Formula, is_rough: Formula
) -> Formula:
    """Suresh and Huynh (1997), in differences from the upwind cell.

    `jump(k)` is the wave k faces downwind, and `reach` is at most (1 - c) / c. Smooth extrema get
    room beyond Harten's TVD bounds, unless the face `is_rough`.
    """
    ahead, behind = jump(0), jump(-1)
    bend = where(is_rough, 0, ahead - behind)
    median = (ahead - _least_bend(bend, jump(1) - ahead)) / 2
    upper = reach * behind
    curved = (upper + reach * _least_bend(bend, behind - jump(-2))) / 2
    low = minimum(maximum(minimum(ahead, median), minimum(upper, curved)), 0)
    high = maximum(minimum(maximum(ahead, median), maximum(upper, curved)), 0)
    return minimum(maximum(move, low), high)


def under_ceiling(
    move: Formula, room_above: Formula, room_below: Formula, reach: Formula
) -> Formula:
    """Keeps both what leaves a cell and what stays in it within bounds: Zhang and Shu (2010)."""
    above, below = maximum(room_above, 0), maximum(room_below, 0)
    return maximum(minimum(move, above, reach * below), -minimum(below, reach * above))


def _least_bend(one: Formula, other: Formula) -> Formula:
    """minmod(4a - b, 4b - a, a, b) of two second differences; it is zero beside a jump."""
    low, high = minimum(one, other), maximum(one, other)
    return maximum(minimum(low, 4 * low - high), minimum(maximum(high, 4 * high - low), 0))
