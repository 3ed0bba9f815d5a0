"""Keeping the filter from making a state inadmissible beside a strong jump."""

from functools import reduce
from operator import and_

from parhyp.discretization.stencil import Stencil
from parhyp.finite_volume.limiters import KEPT
from parhyp.formulas import Formula, Vector, minimum, where
from parhyp.grid.layout import Site
from parhyp.schemes.compact.lines import closed


def admissible_flux(stencil: Stencil, average: Site, axis: int, flux: Vector) -> Vector:
    """The flux where it is harmless, else plain diffusion, after Hu, Adams and Shu (2013).

    A filtered average is the mean of two states, one for each face, so each face is judged alone.
    """
    if not stencil.law.positive_names:
        return flux
    u, floor = stencil.state[average.name], KEPT * stencil.point(average.name).positives
    from_below = _exceeds(stencil, average, u + 2 * flux.shift(axis, 1), floor).shift(axis, -1)
    harmless = from_below & _exceeds(stencil, average, u - 2 * flux, floor)
    limited = where(harmless, flux, (u - u.shift(axis, -1)) / 4)
    return closed(stencil, axis, limited, lambda row, inward: 0 * flux, rows=1)


def admissible_node_change(
    stencil: Stencil, node: Site, average: Site, axis: int, change: Vector, average_change: Vector
) -> Vector:
    """The change, unless it ends far below the averages beside the node. Then their mean stands."""
    if not stencil.law.positive_names:
        return change

    def beside(values: Vector, side: int) -> Vector:
        """On the boundary, the inner side stands for both."""

        def inner(row: int, inward: int) -> Vector:
            return values.shift(axis, min(inward, 0))

        return closed(stencil, axis, values.shift(axis, min(side, 0)), inner, rows=1)

    u, filtered = stencil.state[node.name], stencil.state[average.name] + average_change
    positives = stencil.point(average.name, filtered).positives
    floor = KEPT * minimum(beside(positives, -1), beside(positives, 1))
    mean = (beside(filtered, -1) + beside(filtered, 1)) / 2
    return where(_exceeds(stencil, node, u + change, floor), change, mean - u)


def _exceeds(stencil: Stencil, site: Site, state: Vector, floor: Vector) -> Formula:
    point = stencil.point(site.name, state)
    return reduce(and_, point.positives > floor, point.admissible)
