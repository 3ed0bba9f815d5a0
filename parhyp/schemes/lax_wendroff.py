"""The rotated Richtmyer scheme: (1.4) and (3.8) of Lukáčová, Morton and Warnecke (2004)."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from parhyp.discretization import laminate
from parhyp.discretization.geometry import Balance
from parhyp.discretization.passes import Passes, Values, Warn, reduction
from parhyp.discretization.plan import Plan
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.equations import Law, Point
from parhyp.equations.algebra import depends
from parhyp.equations.energy import EnergyForm, energy_form
from parhyp.errors import UnsupportedError
from parhyp.finite_volume.resonance import resonance_warning
from parhyp.formulas import (
    Formula,
    Vector,
    evaluate,
    solve_linear,
    unit_vectors,
    weighted_sum,
    where,
)
from parhyp.kernels import ScalarInput
from parhyp.problem import Model


class LaxWendroff(Scheme):
    """Half a step to the vertices, then their fluxes: second order, for smooth solutions."""

    name = "lax-wendroff"
    sums_courant_numbers = False

    def cfl_limit(self, model: Model) -> float:
        """Stability needs ρ(νx A cos θ + νy B sin θ) ≤ 1. Diagonal flow is the worst case."""
        if model.ndim == 1:
            return 1.0
        return 1 / _oblique_speed(model.law) if model.law.is_linear else 0.5**0.5

    def advance(self, stencil: Stencil) -> BySite:
        cell = stencil.point()
        change, law = _change(stencil, cell.flux, -1) / 2, stencil.law
        primitives_jump = any(depends(flux, law.medium) for flux in law.fluxes)
        flux: Callable[[int], Vector]
        if primitives_jump and (form := energy_form(law)):
            flux = partial(form.flux, variables=_energy_variables(stencil, form, change))
        else:
            flux = _at_vertex(stencil, cell, change).flux
        return {"cells": cell.conserved + _change(stencil, flux, +1)}

    def plan(self, stencil: Stencil) -> Plan:
        setup, check = resonance_warning(stencil, self.name)
        return replace(
            super().plan(stencil), setup=[*setup, *_refusing_fluids(stencil)], before_step=check
        )


def _refusing_fluids(stencil: Stencil) -> Passes:
    """Nothing damps the checkerboard modes that a fluid's slip feeds."""
    law, found = stencil.law, ScalarInput("any fluid")
    if not (law.wave_medium and law.equation._may_be_fluid):
        return ()

    def refuse(values: Values) -> None:
        if values[found][0] > 0:
            raise UnsupportedError(
                "lax-wendroff gains energy in a varying medium where c33 is 0; use Staggered, "
                "hybrid or muscl"
            )

    is_fluid = stencil.point()["c33"] == 0 if "c33" in (f.name for f in law.fields) else True
    return [reduction([where(is_fluid, 1, 0)], found), Warn(refuse)]


def _at_vertex(stencil: Stencil, cell: Point, change: Vector) -> Point:
    """The mean of the cells round a vertex, after a change of the conserved variables."""
    law, axes = stencil.law, stencil.axes
    medium = _mean(cell.medium, axes, -1)
    if not law.wave_medium:
        return Point(law, _mean(cell.conserved, axes, -1) + change, medium)
    # Only the primitives are continuous where the medium jumps. Find those with which the cells
    # together hold the right amount, by one Newton step from their mean.
    media = [cell.medium]
    for axis in axes:
        media += [m.shift(axis, -1) for m in media]
    state = _mean(cell.primitive, axes, -1)
    guess, *parts = (Point(law, state, m, primitive=True) for m in (medium, *media))
    missing = (
        _mean(cell.conserved, axes, -1) + change - sum(p.conserved for p in parts) / len(parts)
    )
    units = unit_vectors(law.size)
    capacity: list[Formula] = [
        sum(p.conserved_change(unit) for p in parts) / len(parts) for unit in units
    ]
    correction = solve_linear(
        [*map(guess.primitive_change, capacity)], guess.primitive_change(missing)
    )
    return Point(law, state + correction, medium, primitive=True)


def _energy_variables(stencil: Stencil, form: EnergyForm, change: Vector) -> Vector:
    """The same for stresses and velocities. The cells round a vertex act as springs in series."""
    cell = stencil.point()
    w, stiffness = cell.at(form.variables), form.stiffness(cell.medium)
    for axis in stencil.axes:
        below = [column.shift(axis, -1) for column in stiffness]
        middle = laminate.mean(below, stiffness)
        low, high = laminate.divided([w.shift(axis, -1), w], middle)
        w = (weighted_sum(low, stiffness) + weighted_sum(high, below)) / 2
        stiffness = laminate.in_series(below, stiffness)
    return w + weighted_sum(change, stiffness)


def _change(stencil: Stencil, flux_at: Callable[[int], Vector], side: int) -> Vector:
    """-Δt div F in the box from a point to its neighbours on one side, by the trapezoid rule."""
    balances = []
    for axis in stencil.axes:
        flux = _mean(flux_at(axis), (a for a in stencil.axes if a != axis), side)
        balances.append(Balance.of(flux.shift(axis, min(side, 0)), axis))
    return stencil.geometry.change(balances, stencil.dt)


def _mean(values: Vector, axes: Iterable[int], side: int) -> Vector:
    return reduce(lambda mean, axis: (mean + mean.shift(axis, side)) / 2, axes, values)


def _oblique_speed(law: Law) -> float:
    """The fastest speed in any direction, on cells shaped so that it is 1 along both axes."""
    matrices = [np.array([evaluate(c, {}) for c in law.primitive_jacobian(k)]) for k in range(2)]
    a, b = (matrix / (abs(np.linalg.eigvals(matrix)).max() or 1) for matrix in matrices)
    angles = np.linspace(0, np.pi, 181)[:, None, None]
    return max(float(abs(np.linalg.eigvals(np.cos(angles) * a + np.sin(angles) * b)).max()), 1.0)
