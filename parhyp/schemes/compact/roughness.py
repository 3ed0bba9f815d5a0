"""Whether a solution has jumps or noise that call for the filter."""

from collections.abc import Callable

from parhyp.discretization.closures import one_sided
from parhyp.discretization.lines import lines_along
from parhyp.discretization.passes import Load, Passes, Values, When, reduction
from parhyp.discretization.scales import measures, scales
from parhyp.discretization.stencil import Stencil
from parhyp.formulas import Vector, maximum, where
from parhyp.grid.layout import Site
from parhyp.kernels import ScalarInput
from parhyp.schemes.compact.filter import eighth_difference

# The ratio is 14 or more at a jump, 3 to 12 once that is filtered, and 0.1 at four cells per wave.
_THRESHOLD = 2.0
_ROUND_OFF = 1e-9


def when_rough(stencil: Stencil, passes: Callable[[], Passes]) -> Passes:
    """Compares the largest eighth difference on the grid with the largest first difference.

    Both are taken over all variables, as one that ought to be constant holds nothing but noise.
    Each counts by its own scale, so units do not matter.
    """
    eighths, firsts, count = [], [], 2 * stencil.law.size
    for axis in stencil.axes:
        for site, u in lines_along(stencil, stencil.state, axis).items():
            eighths.append(_away_from_ends(stencil, site, axis, eighth_difference(u)))
            firsts.append(_away_from_ends(stencil, site, axis, u(1) - u(-1)))
    formulas = [*maximum(*eighths), *maximum(*firsts), *measures(stencil)]
    maxima = ScalarInput("roughness", len(formulas))

    def is_rough(values: Values) -> bool:
        differences, sizes = values[maxima][:count], values[maxima][count:]
        eighth, first = (differences.reshape(2, -1) / scales(sizes)).max(axis=1)
        return eighth > _THRESHOLD * first + _ROUND_OFF

    return [Load(boundary=False), reduction(formulas, maxima), When(is_rough, passes)]


def _away_from_ends(stencil: Stencil, site: Site, axis: int, difference: Vector) -> Vector:
    inside = one_sided(stencil, axis, abs(difference), lambda row, inward: 0 * difference, rows=2)
    return where(stencil.in_use(site), inside, 0)
