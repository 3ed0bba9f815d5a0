"""Where a wave comes to a halt at a jump in the medium, as traffic does at a bottleneck.

The state there may jump in many ways that conserve everything, and only upwind finite volumes are
sure to choose the one that obeys the entropy condition.
"""

from parhyp.discretization.passes import Load, Passes, Warn, When, reduction
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Law, Point
from parhyp.formulas import Formula, Vector, maximum, minimum
from parhyp.kernels import ScalarInput

_NOISE = 0.01  # of the fastest speed, so that a contact at rest does not count


def may_resonate(law: Law) -> bool:
    return bool(law.wave_medium) and law.steepens


def is_resonant(cell: Point, axis: int, below: Vector, above: Vector, margin: float) -> Formula:
    """Whether a wave turns round between the cell and these primitives, or all waves stand.

    It is enough to come within `margin` times the change in its speed. Unknown waves always may.
    """
    if cell.law.waves(axis) is None:
        return True
    speeds = [cell.with_primitives(w).speeds(axis) for w in (below, cell.primitive, above)]
    low, high = minimum(*speeds), maximum(*speeds)
    nearness = minimum(-low, high) + margin * (high - low)
    return maximum(*nearness) >= _NOISE * maximum(*-low, *high)


def resonance_warning(stencil: Stencil, scheme: str) -> tuple[Passes, Passes]:
    """For a scheme that does not upwind: the passes at its setup, and those before each step."""
    if not may_resonate(stencil.law):
        return (), ()
    jumps, found = ScalarInput("any jump"), ScalarInput("resonance")
    cell, near, halts = stencil.point(), stencil.near_medium_jump(0), Vector([False])[0]
    for axis in stencil.axes:
        below, above = (cell.primitive.shift(axis, k) for k in (-1, 1))
        halts = halts | is_resonant(cell, axis, below, above, margin=0)
    words = f"{scheme} goes wrong where a wave halts at a jump in the medium; use hybrid or muscl"
    check: Passes = [
        Load(),
        reduction([near & halts], found),
        Warn(lambda values: words if values[found][0] > 0 else None),
    ]
    return [reduction([near], jumps)], [When(lambda values: values[jumps][0] > 0, lambda: check)]
