"""Whether a solution has jumps or noise that call for the filter."""

from parhyp.discretization.scales import Scales
from parhyp.discretization.space import Space, kernel_for
from parhyp.discretization.stencil import Stencil
from parhyp.formulas import Vector, maximum, where
from parhyp.grid.layout import Site
from parhyp.schemes.compact.filter import eighth_difference
from parhyp.schemes.compact.lines import closed, lines_along

# The ratio is 14 or more at a jump, 3 to 12 once that is filtered, and 0.1 at four cells per wave.
_THRESHOLD = 2.0
_ROUND_OFF = 1e-9


class Roughness:
    """Compares the largest eighth difference on the grid with the largest first difference.

    Both are taken over all variables, as one that ought to be constant holds nothing but noise.
    Each counts by its own scale, so units do not matter.
    """

    def __init__(self, space: Space) -> None:
        self._space, stencil = space, space.stencil
        eighth, first = [], []
        for axis in stencil.axes:
            for site, u in lines_along(stencil, stencil.state, axis).items():
                eighth.append(_away_from_ends(stencil, site, axis, eighth_difference(u)))
                first.append(_away_from_ends(stencil, site, axis, u(1) - u(-1)))
        self._call = space.bind(kernel_for(stencil, [], [*maximum(*eighth), *maximum(*first)]))
        self._scales = Scales(space)

    def is_rough(self) -> bool:
        """Collective. `space.ghosted` must hold the state."""
        maxima = self._space.largest(self._call)
        eighth, first = (maxima.reshape(2, -1) / self._scales()).max(axis=1)
        return bool(eighth > _THRESHOLD * first + _ROUND_OFF)


def _away_from_ends(stencil: Stencil, site: Site, axis: int, difference: Vector) -> Vector:
    inside = closed(stencil, axis, abs(difference), lambda row, inward: 0 * difference, rows=2)
    return where(stencil.in_use(site), inside, 0)
