"""The conserved averages, which take their fluxes from the primitive meshes."""

from parhyp.discretization.geometry import Balance
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.positivity import first_order_where, limited_fluxes
from parhyp.finite_volume.tracers import bounded_balances
from parhyp.formulas import Expr, Vector, maximum, minimum
from parhyp.formulas.expression import as_expr

_CLIFF = 10  # a ratio of densities beyond that of any shock in air, which is below 6


def cell_rates(stencil: Stencil, *, safeguards: bool, limited: bool = False) -> Vector:
    """(2.3) of Abgrall et al.

    Those fluxes know nothing of the cell that they drain. With safeguards, a cell that a stage
    would make inadmissible gets first-order fluxes on all its faces, which keep it positive.
    So does a cliff, where they also stand in for the post-processing's damping. That may drain a
    neighbour in turn, which the `limited` fluxes cannot.
    """
    meshes = enumerate(stencil.layout[1:])
    fluxes = [stencil.point(site.name).flux(axis) for axis, site in meshes]
    change = stencil.geometry.change
    rate = change(map(Balance.of, fluxes, stencil.axes))
    if not safeguards:
        return rate
    cell = stencil.point()
    drained = ~cell.with_conserved(cell.conserved + stencil.dt * rate).admissible
    for axis in stencil.axes:
        troubled = drained | drained.shift(axis, -1) | is_cliff(cell, axis)
        fluxes[axis] = first_order_where(troubled, fluxes[axis], stencil, axis)
    balances = map(Balance.of, limited_fluxes(stencil, fluxes) if limited else fluxes, stencil.axes)
    return change(
        bounded_balances(stencil, list(balances), minimum(stencil.dt, stencil.time_scale))
    )


def is_cliff(cell: Point, axis: int) -> Expr:
    """Whether the density jumps so far at the lower face that smoothing floods the thin side."""
    if (name := cell.law.density_name) is None:
        return as_expr(False)
    sides = cell[name], cell[name].shift(axis, -1)
    return maximum(*sides) > _CLIFF * minimum(*sides)
