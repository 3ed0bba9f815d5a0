"""A sheet of one or two cells between streams that collide.

With a slope of the velocity, both edges of the sheet run inwards faster than sound. No signal gets
out, so it gathers mass for ever, and the two shocks never part. A flat cell lets them.
"""

from parhyp.equations import Point
from parhyp.equations.stream import stream
from parhyp.formulas import Formula, Vector, maximum, minimum, rarely

_CLOSING = 0.5  # the Mach number of the slower stream where flattening sets in; full at twice it
_BELOW_CREST = 0.1  # the share by which a neighbour may be denser than a cell of the sheet


def sheet_share(before: Point, cell: Point, after: Point, axis: int) -> Formula:
    """From 0 to 1, as far as the density has a crest that both neighbours run into."""
    low, own, high = (stream(point, axis) for point in (before, cell, after))
    if not (low and own and high):
        return Vector([0])[0]
    closing = minimum(low.velocity - own.velocity, own.velocity - high.velocity)
    onset = _CLOSING * (cell.max_speed(axis) - abs(own.velocity))
    depth = (maximum(low.density, high.density) / own.density - 1) / _BELOW_CREST
    return rarely(closing > onset, maximum(minimum(closing / onset - 1, 1 - depth, 1), 0), 0)
