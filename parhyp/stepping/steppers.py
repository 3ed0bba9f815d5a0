"""The steppers behind the TS of type `python`."""

from collections.abc import Callable

import numpy as np

from parhyp.discretization.discretization import Discretization
from parhyp.discretization.passes import Compute
from parhyp.discretization.space import Space
from parhyp.equations.water import LEFT, after_sink
from parhyp.formulas import where
from parhyp.grid.mesh import Array
from parhyp.kernels import Updates
from parhyp.petsc import PETSc
from parhyp.stepping.inflow import InflowGhosts, is_admissible
from parhyp.tableaux import Tableau

# Adds stiff sources to a state that the fluxes have led to from a time, in a duration
Relax = Callable[[Array, float, float], None]
# Advances the state by the terms that a one-step scheme splits off, from a time and for a duration
SplitStep = Callable[[float, float], None]
# For each sweep: where its state lies, unless in the snapshot, and its call
Sweeps = list[tuple[Array | None, Callable[[], None]]]


class OneStep:
    """A scheme that is its own time integrator. Sources and diffusion are split off after Strang.

    So are the axes of a scheme that sweeps them in turn: the order changes with every step.
    """

    def __init__(
        self,
        discretization: Discretization,
        split_step: SplitStep | None = None,
        *,
        staged: bool = False,
    ) -> None:
        self._discretization, self._space = discretization, discretization.space
        self._source_step = split_step or (
            _midpoint_step(discretization) if discretization.splits_sources else None
        )
        self._inflow = InflowGhosts(discretization)
        self._is_staged = bool(self._source_step or self._inflow.is_needed or staged)
        sweeps = range(len(discretization.plan.sweeps))
        self._orders = [self._bound(order) for order in (sweeps, sweeps[::-1])[: len(sweeps)]]

    def _bound(self, order: range) -> Sweeps:
        space, sweeps = self._space, Sweeps()
        held = space.state if self._is_staged else None
        for each in order:
            is_stage_free = held is None and each != order[-1]
            out = space.stage.interior if is_stage_free else space.state
            start = space.snapshot if held is None else space.stage
            sweeps.append((held, self._discretization.residual_into(out, start.array, each)))
            held = out
        return sweeps

    def step(self, ts: PETSc.TS) -> None:
        time, dt = ts.getTime(), ts.getTimeStep()
        self._take(ts, moves_ghosts=True)
        ts.setTime(time + dt)

    def _take(self, ts: PETSc.TS, *, moves_ghosts: bool) -> None:
        space, time, dt = self._space, ts.getTime(), ts.getTimeStep()
        if self._source_step:
            self._source_step(time, dt / 2)
            self._inflow.fill_snapshot(time)
        self._discretization.outdate_band()
        has_moved = moves_ghosts and bool(self._source_step)
        if self._discretization.plan.averages_sweeps and len(self._orders) > 1:
            start = space.state.copy()
            self._sweep(self._orders[0], time, has_moved)
            first, space.state[...] = space.state.copy(), start
            self._sweep(self._orders[1], time, has_moved)
            space.state[...] = (first + space.state) / 2
        else:
            self._sweep(self._orders[ts.getStepNumber() % len(self._orders)], time, has_moved)
        if self._source_step:
            self._source_step(time + dt / 2, dt / 2)

    def _sweep(self, order: Sweeps, time: float, has_moved: bool) -> None:
        space = self._space
        for k, (held, advance) in enumerate(order):
            if held is not None:
                if held is space.state:
                    space.stage.interior[...] = held
                space.time = time
                space.complete(space.stage)
                self._inflow.adjust(has_moved=has_moved or k > 0)
            advance()

    def view(self, ts: PETSc.TS, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII(f"one-step scheme {self._discretization.scheme.spelling}\n")


class RelaxedOneStep(OneStep):
    """With stiff sources. A first attempt shows what they add, and the second starts with half.

    The fluxes then see the sources' effect in the middle of the step, as second order needs.
    """

    def __init__(self, transport: Discretization, relax: Relax) -> None:
        super().__init__(transport, staged=True)
        self._relax = relax

    def step(self, ts: PETSc.TS) -> None:
        space, time, dt = self._space, ts.getTime(), ts.getTimeStep()
        state, start = space.state, space.snapshot.interior
        self._take(ts, moves_ghosts=False)
        carried = state.copy()
        self._relax(state, time, dt)
        half = (state - carried) / 2
        middle, medium = (np.moveaxis(each, 2, 0) for each in (start + half, space.medium))
        half[~is_admissible(space.model.law, middle, medium)] = 0
        if space.model.law.dries:  # a cell that floods or drains has no water to bear it
            half[abs(carried - start)[..., 0] >= start[..., 0] / 2] = 0
        state[...] = start + half
        self._take(ts, moves_ghosts=False)
        state -= half
        self._relax(state, time, dt)
        ts.setTime(time + dt)


class ResidentStep(OneStep):
    """A scheme whose own unknowns take the whole step, sources included."""

    def __init__(self, discretization: Discretization) -> None:
        self._discretization, self._space = discretization, discretization.space

    def step(self, ts: PETSc.TS) -> None:
        space, time, dt = self._space, ts.getTime(), ts.getTimeStep()
        assert space.resident
        space.resident.advance(time, dt)
        space.is_behind = True
        ts.setTime(time + dt)


class RungeKutta:
    """The same method as PETSc's `rk` type, but no slope is ever stored.

    The kernel adds each slope at once to the sums that contain it: the next stage, which replaces
    this one in its ghosted array, any later stages, and the new state.
    """

    def __init__(
        self, discretization: Discretization, tableau: Tableau, relax: Relax | None = None
    ) -> None:
        self._relax = relax
        self._space, self._tableau, self._stages = (space := discretization.space), tableau, []
        for k, updates in enumerate(_running_sums(space, tableau)):
            add_slope = discretization.residual_into(
                updates, (space.stage if k else space.snapshot).array
            )
            self._stages.append((tableau.c[k], add_slope, updates.weights, updates.weights.copy()))

    def step(self, ts: PETSc.TS) -> None:
        space, time, dt = self._space, ts.getTime(), ts.getTimeStep()
        for k, (c, add_slope, weights, coefficients) in enumerate(self._stages):
            if k:
                if self._relax:
                    self._relax(space.stage.interior, time, c * dt)
                space.time = time + c * dt
                space.complete(space.stage)
            np.multiply(coefficients, dt, out=weights)
            add_slope()
        if self._relax:
            self._relax(space.state, time, dt)
        ts.setTime(time + dt)

    def view(self, ts: PETSc.TS, viewer: PETSc.Viewer) -> None:
        tableau = self._tableau
        viewer.printfASCII(
            f"explicit Runge-Kutta method, as -ts_type rk -ts_rk_type {tableau.name}\n"
        )
        viewer.printfASCII(f"order {tableau.order}, {len(tableau.b)} stages\n")


def _midpoint_step(discretization: Discretization) -> SplitStep:
    """For sources and diffusion."""
    forcing, dries = discretization.executor.forcing, discretization.plan.dries
    diffusion = discretization.diffusion
    if forcing and not (dries or diffusion) and (point_step := forcing.point_step()):
        return point_step
    space, bind, weight = discretization.space, discretization.executor.bind, np.zeros(1)
    stencil, given = space.stencil, dict(discretization.plan.sources.rates)
    start = None
    if diffusion:
        given["cells"] = given.get("cells", 0) + diffusion.rates()["cells"]
    if dries and (rate := given["cells"])[0].value != 0:
        field, half = stencil.field("state before sources"), stencil.dt / 2
        start, old = space.array(field), field.read()
        spared = after_sink(stencil.law, old, plain := old + half * rate, LEFT * old[0])
        given["cells"] = where(abs(spared - plain) > 0, (spared - old) / half, rate)
    rates = [Compute(stencil.packed(given), contract=False)]
    first = space.stage.array if diffusion else space.state
    to_middle = bind(rates, first, Updates([space.stage.interior], [space.state], weight))
    to_end = bind(rates, space.stage.array, Updates([space.state], [space.state], weight))

    def step(time: float, dt: float) -> None:
        if start is not None:
            start[...] = space.state
        space.time, weight[0] = time, dt / 2
        if diffusion:
            space.load_inside(space.state)
        to_middle()
        space.time, weight[0] = time + dt / 2, dt
        if diffusion:
            space.load_inside()
        to_end()

    return step


def _running_sums(space: Space, tableau: Tableau) -> list[Updates]:
    """What each stage's slope is added to, with the tableau's coefficients as weights."""
    stages, count = [], len(tableau.b)
    begun: dict[int, Array] = {}  # the sums for later stages
    for k in range(count):
        # In the first stage the state is still the snapshot, and is in the cache anyway.
        origin, terms = space.snapshot.interior if k else space.state, []
        for later in range(k + 1, count):
            weight, base = tableau.a[later][k], begun.get(later, origin)
            if later == k + 1:
                terms.append((space.stage.interior, base, weight))
            elif weight:
                begun[later] = space.grid.zeros() if base is origin else base
                terms.append((begun[later], base, weight))
        terms.append((space.state, space.state, tableau.b[k]))
        targets, bases, weights = zip(*terms, strict=True)
        stages.append(Updates(targets, bases, np.array(weights, dtype=float)))
    return stages
