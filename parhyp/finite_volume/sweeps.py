"""What a sweep along one axis needs where faces are oblique.

Two such faces do not close a cell, so even a uniform stream would change. Each sweep gets back that
part of the flux at the start of the step. The parts cancel, so the whole step still conserves.
"""

from parhyp.discretization.passes import Compute, Passes
from parhyp.discretization.stencil import Field, Stencil
from parhyp.formulas import Formula


def sweep_closure(line: Stencil, axis: int) -> Formula:
    """What the cell gains within, if the stencil is that of one sweep."""
    if len(line.axes) == line.model.ndim or not line.geometry.turning:
        return 0
    return line.geometry.difference((1 - 2 * axis) * _field(line).read(), axis)


def before_sweeps(stencil: Stencil) -> Passes:
    geometry = stencil.geometry
    if not geometry.turning:
        return []
    rate = geometry.derivative(geometry.bend(0, stencil.point().flux), 0)
    return [Compute(rate, _field(stencil), contract=False)]


def _field(stencil: Stencil) -> Field:
    return stencil.field("closure of the first sweep")
