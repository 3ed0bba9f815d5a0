"""The damping of the waves that carry off the divergence of a field."""

from parhyp.discretization.passes import Passes, correction
from parhyp.discretization.stencil import Stencil
from parhyp.formulas import Vector, maximum

_DECAY = 0.3  # per cell crossed; Mignone and Tzeferacos (2010) find 0 to 1 to serve


def damping(stencil: Stencil) -> Passes:
    """After each step, implicitly. What ψ loses of its energy becomes heat."""
    if (speed := stencil.law.cleaning_speed) is None:
        return []
    state = {}
    for name, (*others, psi) in stencil.state.items():
        [path] = stencil.point(name).at(Vector([speed])) * stencil.dt
        geometry = stencil.geometry.at(stencil.sites[name])
        cells = maximum(*(geometry.in_cells(path, axis) for axis in stencil.axes))
        # A state that has failed must go on showing its own fault.
        state[name] = Vector([*others, psi / (1 + _DECAY * maximum(cells, 0))])
    return correction(stencil, state, contract=False)
