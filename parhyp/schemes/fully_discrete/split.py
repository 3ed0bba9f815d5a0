"""A step for any equation and medium: one sweep of finite volumes along each axis."""

import math
from dataclasses import replace
from functools import partial

from parhyp.discretization.passes import Compute, Load, Pass, reduction
from parhyp.discretization.plan import Fallback, Outcome, Plan, Sweep, Trial, one_step_check
from parhyp.discretization.sources import Sources
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.balance import BALANCED
from parhyp.finite_volume.cut_cells.steps import BandSteps
from parhyp.finite_volume.drying import drained_balances, settled
from parhyp.finite_volume.maximum_principle import CEILING, crests, has_ceiling, is_bounded
from parhyp.finite_volume.positivity import limited_balances
from parhyp.finite_volume.reconstruction import ghost_rule, mean_rate
from parhyp.finite_volume.riemann import hll, rusanov, sharpest_solver
from parhyp.finite_volume.riemann.strong_waves import close_hllc
from parhyp.finite_volume.sweeps import before_sweeps, sweep_closure
from parhyp.finite_volume.tracers import bounded_balances
from parhyp.formulas import Formula, Vector, maximum, minimum, where
from parhyp.schemes.fully_discrete.faces import Method
from parhyp.schemes.fully_discrete.profile import middle_profile

_FIRST_COURANT = 0.3
_CAUTION = 0.8  # which takes the default Courant number to 0.5
_HIGH_STEP = 0.1  # of the depth, from which a step in a bottom gets all of that


def split_plan(stencil: Stencil, method: Method, *, symmetric: bool) -> Plan:
    """A step that ends in an inadmissible state is redone with the positivity limiter."""
    guarded = method.bounded and bool(stencil.law.nonzero_names)
    model, start = stencil.model, list[Pass]()
    if method.bounded and is_bounded(model) and has_ceiling(model):
        method, q = replace(method, has_ceiling=True), stencil.point().primitive[0]
        highest = maximum(crests(stencil), stencil.largest_nearby(Vector([q, -q])))
        start = [Load(), reduction(highest, CEILING, contract=False)]
    first, *later = (
        Sweep(
            _sweep(stencil, axis, method),
            partial(_sweep, stencil, axis, method, limited=True) if guarded else None,
        )
        for axis in stencil.axes
    )
    return Plan(
        first.update,
        Sources(stencil, itself=BALANCED),
        fallback=Fallback(first.fallback) if first.fallback else None,
        start=start,
        before_step=before_sweeps(stencil),
        remembers_start=bool(start),
        later_sweeps=later,
        averages_sweeps=symmetric,
        dries=stencil.law.dries,
        retries=True,
        check=_check,
        ghost_rule=ghost_rule,
        band=partial(BandSteps, substeps=2),
    )


def caution_at_steps(stencil: Stencil, point: Point) -> Formula:
    """A factor on the frequency. At longer steps, waves grow between the steps in a bottom."""
    law, heights = stencil.law, []
    for axis, name in zip(stencil.axes, law.equation.velocity_names.split(), strict=False):
        if name in law.primitive_names and any(axis in x.driving_axes for x in law.fields):
            medium = stencil.medium["cells"]
            bend = (medium.shift(axis, 1) + medium.shift(axis, -1)) - 2 * medium
            own, bend = (
                stencil.facing(point, axis),
                stencil.geometry.basis(axis).medium_change(bend),
            )
            push = own.primitive_change(own.product(axis, bend))
            heights.append(abs(push[law.primitive_names.index(name)]) / own.max_speed(axis) ** 2)
    return 1 + _CAUTION * minimum(maximum(*heights) / _HIGH_STEP, 1) if heights else 1


def _check(trial: Trial) -> Outcome:
    """The fan from a jump in the data keeps the error of its first step, so that one is short."""
    return one_step_check(trial, _FIRST_COURANT if trial.is_first else 1.0)


def _sweep(stencil: Stencil, axis: int, method: Method, *, limited: bool = False) -> Compute:
    safe = sharpest_solver(stencil)
    is_sharp = method.bounded and not stencil.model.is_relaxed
    solver = sharpest_solver(stencil, for_gas=partial(close_hllc, stencil)) if is_sharp else safe
    profiles = [middle_profile(stencil, axis, replace(method, has_hll=solver is hll))]
    line = stencil.along(axis)
    closure = sweep_closure(line, axis)
    if limited:  # Rusanov's flux would flood the thin side of a contact
        safe = rusanov if stencil.law.cleans else safe  # but only that keeps a field's gas warm
        balances = limited_balances(line, profiles, solver, safe=safe)
    else:
        balance = profiles[0].balance(solver)
        balances = [balance._replace(within=balance.within + closure)]
    balances = drained_balances(line, balances, stencil.dt)
    balances = bounded_balances(line, balances, stencil.dt, passes_through=False)
    balances = stencil.around_obstacles(balances)
    rate = stencil.geometry.change(balances) if limited else mean_rate(profiles, balances)
    cells = settled(line, stencil.state["cells"] + stencil.dt * rate)
    # The step is checked at its end only. A cell that an earlier sweep or a source has spoilt must
    # stay so: its speeds are NaN, which minima and maxima would drop on one side and not the other.
    cells = where(stencil.point().admissible, cells, math.nan)
    return Compute(stencil.packed({"cells": cells}), contract=False)
