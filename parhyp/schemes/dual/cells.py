"""The conserved averages, which take their fluxes from the primitive meshes."""

from functools import reduce
from operator import or_

from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.riemann import rusanov
from parhyp.formulas import Expr, Vector, maximum, minimum, rarely
from parhyp.formulas.expression import as_expr

_CLIFF = 10  # a ratio of densities beyond that of any shock in air, which is below 6


def cell_rates(stencil: Stencil, *, safeguards: bool) -> Vector:
    """(2.3) of Abgrall et al.

    Those fluxes know nothing of the cell that they drain. With safeguards, a cell that a stage
    would make unphysical gets first-order fluxes on all its faces instead, which keep it positive.
    So does a cliff, where they also stand in for the post-processing's damping.
    """
    meshes = enumerate(stencil.layout[1:])
    fluxes = [stencil.point(site.name).flux(axis) for axis, site in meshes]
    if safeguards:
        cell = stencil.point()
        trial = stencil.point("cells", cell.conserved - stencil.dt * stencil.divergence(fluxes))
        drained = ~trial.admissible
        for axis in stencil.axes:
            failing = drained | drained.shift(axis, -1) | is_cliff(cell, axis)
            before = Point(cell.law, cell.conserved.shift(axis, -1), cell.medium)
            fluxes[axis] = rarely(failing, rusanov(before, cell, axis), fluxes[axis])
    return -stencil.divergence(fluxes)


def is_cliff(cell: Point, axis: int) -> Expr:
    """Whether the density jumps so far at the lower face that smoothing floods the thin side."""
    sides = [cell.positives[:1], cell.positives[:1].shift(axis, -1)]
    return reduce(or_, maximum(*sides) > _CLIFF * minimum(*sides), as_expr(False))
