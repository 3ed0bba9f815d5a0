"""The equation's and the problem's sources as an ODE for each unknown, with its Jacobian."""

import copy
import math
from collections.abc import Callable
from functools import cached_property, partial
from itertools import chain
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from parhyp.discretization.closures import with_symmetric_changes
from parhyp.discretization.executor import Executor
from parhyp.discretization.passes import Compute
from parhyp.discretization.saturation import Test, has_kicked, is_harmful, levels_off
from parhyp.discretization.sources import Sources
from parhyp.discretization.space import Space
from parhyp.discretization.stencil import Field, Stencil
from parhyp.discretization.traced_sources import TracedSources
from parhyp.equations import Term
from parhyp.equations.algebra import depends, is_piecewise, jacobian
from parhyp.equations.law import pairs
from parhyp.equations.water import after_sink
from parhyp.equations.weight import weight_of
from parhyp.formulas import (
    Expr,
    Vector,
    evaluate,
    maximum,
    solve_linear,
    substitute,
    symbol,
    unit_vectors,
    walk,
    where,
)
from parhyp.formulas.many_times import is_read
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import call_user
from parhyp.kernels import Call, Kernel, ScalarInput

_STEP = ScalarInput("step of the sources")
_NUDGE = 1e-7  # of a variable's size, for a difference
_LONGEST_LOOP = 4  # of variables that drive each other

Columns = Callable[[Site], list[Vector]]  # of the Jacobian at a site


class Bounds(NamedTuple):
    """Estimates of the Jacobian's eigenvalues, exact if no variables drive each other in a loop."""

    growth: float = 0.0
    decay: float = 0.0
    loops: float = 0.0


class LocalSources:
    """Takes the sources at `space.time`, and each average as a point value. Creating is collective.

    The Jacobian is a formula, unless a function runs in NumPy. It then comes from differences.
    Arrays that are returned are written again at the next call.
    """

    def __init__(self, space: Space, without: Term = Term.NONE) -> None:
        self._space, model = space, copy.copy(space.model)
        model.layers = []
        self._stencil = stencil = Stencil(model, space.stencil.layout)
        self._sources = Sources(stencil, itself=Term.NONCONSERVATIVE | Term.WEIGHT | without)
        nothing = {name: 0 * state for name, state in stencil.state.items()}
        self._formulas = with_symmetric_changes(stencil, self._sources.added_to(nothing))
        self._traced = TracedSources(space, self._sources) if model.source_functions else None
        self._residual = stencil.field("residual")
        self._differences = Field("differences", space.grid.channels * model.law.size, False)
        self._arrays: dict[Field, Array] = {}
        self._calls: dict[tuple[Any, ...], tuple[Call | None, Array]] = {}
        self._old, self._tests = stencil.field("old state"), dict[Any, Call | None]()
        if self._traced:  # a rank may come to need these alone
            space.prepare(self._pass.kernel)
            _ = self._executor

    @cached_property
    def trial(self) -> Array:
        """The state that `rates` and `correction` read."""
        return self._space.grid.zeros()

    @property
    def is_inert(self) -> bool:
        """Whether they can never be stiff, like gravity."""
        has_rates = self._traced or self._bounds(partial(self._exact, None))
        return not (has_rates or self._test_kernel(levels_off, None))

    @property
    def ignores_state(self) -> bool:
        """Whether they are a mere forcing."""
        with self._space.model.rehearsal.undone():
            return not (self._bounds(partial(self._exact, None)) or self._functions_read_state())

    @property
    def is_linear(self) -> bool:
        trace = self._traced.current() if self._traced else None
        return not (self._traced and not trace) and not self._test_call(levels_off, trace)

    def fails(self, test: Test, dt: float) -> bool:
        """Collective. Whether an explicit step goes wrong by this test of the state."""
        space, trace = self._space, self._traced.current() if self._traced else None
        space.array(_STEP)[0], largest = dt, np.zeros(2 * self._stencil.law.size)
        if self._traced and not trace:
            with space.model.rehearsal.undone():
                if self._follows_state(space.state) is not None:
                    largest = self._test_in_numpy(test, dt)
        elif call := self._test_call(test, trace):
            largest = call.maxima()
        space.grid.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return is_harmful(largest)

    def rates(self) -> Array:
        """Collective at first use."""
        run, rates = self._rates
        run()
        return rates

    def rates_at(self, state: Array) -> Array:
        self.trial[...] = state
        return self.rates()

    def correction(self, residual: Array, step: float) -> Array:
        """Newton's: the solution of (1 - step · Jacobian) x = residual."""
        self._array(self._residual)[...], self._space.array(_STEP)[0] = residual, step
        return self._written(self._correction, self._space.grid.channels)

    def spared(self, old: Array, new: Array) -> Array:
        """For water, the state to which sinks may lead from the old one, in place of the new."""
        self._array(self._residual)[...], self.trial[...] = old, new
        return self._written(self._spared, self._space.grid.channels)

    def matrices(self, state: Array) -> Array:
        """The transposed Jacobian of each cell, `[j, i, :, :]`."""
        self.trial[...], size = state, self._stencil.law.size
        return self._written(self._matrix, size**2).reshape(*state.shape[:2], size, size)

    def bounds(self) -> Bounds:
        """Collective. Over all cells of the state."""
        call, _ = self._call(self._bounds, self._space.state, 0)
        largest = call.maxima() if call else np.zeros(_LONGEST_LOOP + 1)
        self._space.grid.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        growth, decay, *loops = (max(x, 0.0) for x in largest.tolist())
        return Bounds(growth, decay, max(x ** (1 / k) for k, x in enumerate(loops, 2)))

    # Kernels

    def _bounds(self, columns: Columns) -> Kernel | None:
        stencil, matrix = self._stencil, self._with_weight(columns)
        diagonal = Vector(column[k] for k, column in enumerate(matrix))
        others = [
            abs(c) * (1 - unit) for c, unit in zip(matrix, unit_vectors(len(matrix)), strict=True)
        ]
        estimates, power = [maximum(*diagonal), maximum(*-diagonal)], others
        for length in range(2, _LONGEST_LOOP + 1):
            power = [sum(x * c for x, c in zip(column, others, strict=True)) for column in power]
            closed = sum(column[k] for k, column in enumerate(power))
            estimates.append(closed / length if length <= len(matrix) else 0)
            if len(matrix) > 6 and Vector([closed])[0].value != 0:  # longer loops would cost much
                estimates += [0] * (_LONGEST_LOOP - length)
                break
        if all(x.value == 0 for x in Vector(estimates)):
            return None
        return Kernel(
            [], where(stencil.in_use(stencil.cells), Vector(estimates), 0), contract=False
        )

    def _test_kernel(self, test: Test, trace: Any) -> Kernel | None:
        """None if the sources cannot fail it, as linear ones cannot."""
        stencil, [step] = self._stencil, _STEP.read()
        u, rates = stencil.state["cells"], self._rates_of(trace, stencil.cells)
        switches = any(part.op != "abs" and is_piecewise(part, u) for part in walk(rates))
        if not switches and (test is has_kicked or not depends([*chain(*jacobian(rates, u))], u)):
            return None

        def at(site: Site) -> Vector:
            own, rates = stencil.state[site.name], self._rates_of(trace, site)
            old = self._old.by_site(stencil.layout)[site.name]
            found = test(old, own, lambda state: substitute(rates, pairs((own, state))), step)
            return where(stencil.in_use(site) & (found > 0), found, 0)

        sites = (site for site in stencil.layout if not site.primitive)
        return Kernel([], maximum(*map(at, sites)), contract=False)

    def _test_call(self, test: Test, trace: Any) -> Call | None:
        if (key := (test, trace and trace.form)) not in self._tests:
            space, kernel = self._space, self._test_kernel(test, trace)
            arrays = {self._old: space.snapshot.interior}
            self._tests[key] = space.bind(kernel, space.state, None, arrays) if kernel else None
        return self._tests[key]

    def _matrix(self, columns: Columns) -> Kernel:
        cells = self._stencil.cells
        entries = Vector(x for column in self._with_weight(columns) for x in column)
        return Kernel(where(self._stencil.in_use(cells), entries, 0), contract=False)

    def _correction(self, columns: Columns) -> Kernel:
        stencil, [step], solutions = self._stencil, _STEP.read(), {}
        for site in stencil.layout:
            both = zip(unit_vectors(stencil.law.size), columns(site), strict=True)
            residual = self._residual.by_site(stencil.layout)[site.name]
            solutions[site.name] = solve_linear([unit - step * c for unit, c in both], residual)
        return Kernel(stencil.packed(solutions), contract=False)

    def _spared(self, _: Columns) -> Kernel:
        stencil, old = self._stencil, self._residual.by_site(self._stencil.layout)
        new = {name: after_sink(stencil.law, old[name], u) for name, u in stencil.state.items()}
        return Kernel(stencil.packed(new), contract=False)

    def _written(self, make: Callable[[Columns], Kernel], channels: int) -> Array:
        call, out = self._call(make, self.trial, channels)
        assert call
        call()
        return out

    def _call(
        self, make: Callable[[Columns], Kernel | None], state: Array, channels: int
    ) -> tuple[Call | None, Array]:
        """A kernel, with the form of the Jacobian that suits the functions now, and its output."""
        trace = self._traced.current() if self._traced else None
        if differenced := bool(self._traced and not trace):
            with self._space.model.rehearsal.undone():
                differenced = self._take_differences(state)
        if (key := (make, differenced, trace and trace.form)) not in self._calls:
            kernel = make(self._from_differences if differenced else partial(self._exact, trace))
            out = self._space.grid.zeros(channels)
            call = self._space.bind(kernel, state, out, self._arrays) if kernel else None
            self._calls[key] = call, out
        return self._calls[key]

    # The Jacobian

    def _exact(self, trace: Any, site: Site) -> list[Vector]:
        rates = self._rates_of(trace, site)
        return [*map(_finite, jacobian(rates, self._stencil.state[site.name]))]

    def _rates_of(self, trace: Any, site: Site) -> Vector:
        """Without the point sources."""
        stencil, rates = self._stencil, self._formulas[site.name]
        if forcing := self._sources.forcing:
            known = 0 * forcing.read()
            if self._traced and trace:
                known = self._traced.averages(trace, stencil.time)
            rates = substitute(rates, pairs((forcing.read(), known)))
        return rates

    def _with_weight(self, columns: Columns) -> list[Vector]:
        """A cell's. A fluid's weight stays with the fluxes, but steps must follow it too."""
        stencil, weight = self._stencil, weight_of(self._stencil.law)
        rates = stencil.point().at(sum(weight.rates if weight else (), 0 * stencil.law.source))
        more = map(_finite, jacobian(rates, stencil.state["cells"]))
        return [own + column for own, column in zip(columns(stencil.cells), more, strict=True)]

    def _from_differences(self, site: Site) -> list[Vector]:
        size, entries = self._stencil.law.size, self._differences.read()
        first, channels = self._stencil.layout.index(site) * size, self._space.grid.channels
        return [_finite(entries[k * channels + first :][:size]) for k in range(size)]

    def _follows_state(self, state: Array) -> Array | None:
        """The rates at this state, or None if the functions ignore the state or are random."""
        if not self._functions_read_state():
            return None
        rates = self.rates_at(state).copy()
        return rates if np.array_equal(rates, self.rates(), equal_nan=True) else None

    def _functions_read_state(self) -> bool:
        space = self._space
        names, middle = space.model.law.primitive_names, space.grid.mesh.middle

        def call(function: Any, value: object) -> Any:
            return call_user(function, dict.fromkeys(names, value), *middle[:, None], space.time)

        return any(is_read(partial(call, f)) for f in space.model.source_functions)

    def _test_in_numpy(self, test: Test, dt: float) -> Array:
        space, size, known = self._space, self._stencil.law.size, dict[Expr, Array]()
        counts = np.zeros((*space.grid.shape, len(space.grid.layout)), bool)
        for site in space.grid.layout:
            space.grid.view(counts, site)[...] = not site.primitive

        def named(array: Array) -> Vector:
            names = Vector(symbol(f"tried {len(known) + k}") for k in range(size))
            known.update(zip(names, array.reshape(*counts.shape, size)[counts].T, strict=True))
            return names

        def rates_at(state: Vector) -> Vector:
            self.trial.reshape(*counts.shape, size)[counts] = evaluate(state, known).T
            return named(self.rates())

        with np.errstate(all="ignore"):
            found = test(named(space.snapshot.interior), named(space.state), rates_at, dt)
        return np.fmax.reduce(evaluate(found, known), axis=1, initial=0)

    def _take_differences(self, state: Array) -> bool:
        """Returns false, and takes none, if the functions ignore the state or are random."""
        if (rates := self._follows_state(state)) is None:
            return False
        trial, size, out = self.trial, self._stencil.law.size, self._array(self._differences)
        for k, column in enumerate(np.split(out, size, axis=2)):
            old = trial[..., k::size].copy()
            largest = abs(trial).reshape(*old.shape, size).max(axis=3)
            trial[..., k::size] += _NUDGE * (abs(old) + 1e-3 * np.where(largest, largest, 1))
            with np.errstate(all="ignore"):
                column[...] = (self.rates() - rates) / (trial[..., k::size] - old).repeat(size, 2)
            trial[..., k::size] = old
        return True

    @cached_property
    def _pass(self) -> Compute:
        return Compute(self._stencil.packed(self._formulas), contract=False)

    @cached_property
    def _executor(self) -> Executor:
        return Executor(self._space, self._sources)

    @cached_property
    def _rates(self) -> tuple[Callable[[], object], Array]:
        rates = self._space.grid.zeros()
        return self._executor.bind([self._pass], self.trial, rates), rates

    def _array(self, field: Field) -> Array:
        if field not in self._arrays:
            self._arrays[field] = self._space.grid.zeros(field.channels)
        return self._arrays[field]


def _finite(column: Vector) -> Vector:
    """A speed such as sqrt(u² + v²) has no derivative at rest."""
    return Vector(x if x.value is not None else where(abs(x) < math.inf, x, 0) for x in column)
