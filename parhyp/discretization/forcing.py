"""The problem's sources, which are users' Python functions: traced, or else run in NumPy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from parhyp.discretization.passes import Compute
from parhyp.discretization.point_sources import PointSources
from parhyp.discretization.sources import Sources
from parhyp.discretization.space import Space
from parhyp.discretization.traced_sources import TracedSources
from parhyp.equations import Law, Point, Term
from parhyp.equations.law import pairs
from parhyp.errors import InputError, choose_keys
from parhyp.formulas import substitute
from parhyp.formulas.tracing import Trace
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import call_user, stack_named, with_velocity_across
from parhyp.kernels import Call
from parhyp.parallel import together

_BLOCK_POINTS = 2**15  # per call of the user's function, so that its arrays stay in cache
_Block = tuple[slice, Call, Array]  # some rows, the call that samples them, and what it writes


class Forcing:
    """Gives kernels the problem's sources, averaged over each unknown, which they read as `field`.

    The field holds only what NumPy computes. Traced functions and point sources take its place in
    the kernels' formulas.
    """

    def __init__(self, space: Space, sources: Sources) -> None:
        assert sources.forcing
        self._space, self.field = space, sources.forcing
        self._array, any_functions = space.field(self.field).interior, space.model.source_functions
        self._functions = _SourceFunctions(space, sources) if any_functions else None
        self.traced = TracedSources(space, sources) if any_functions else None
        self._forms: dict[tuple[Compute, Any], Compute] = {}
        with together(space.grid.comm):
            any_points = space.model.point_sources
            self._points = PointSources(space, sources.order) if any_points else None
        others = any_functions or Term.SOURCE in space.model.law.terms
        self._has_points_only = sources.terms == Term.SOURCE and not others

    def supplying(
        self, each: Compute, state: Array, bind: Callable[[Compute], Callable[[], Any]]
    ) -> Callable[[], Any]:
        """Collective. Runs a pass that reads the field, in the form that suits the functions now.

        A rank may change that form alone, so all the arrays that need other ranks are made here.
        """
        space, functions, runs = self._space, self._functions, dict[Any, Callable[[], Any]]()
        blocks = cache(lambda: functions.blocks(state) if functions else [])
        space.prepare(each.kernel)

        def fill(time: float, trace: Trace | None) -> None:
            if functions and not (trace and space.has_checked_sources):
                functions.write(blocks(), time, self._array)
            if self._points:
                self._points.fill(time)

        def bound(trace: Trace | None) -> Callable[[], Any]:
            form = trace and trace.form, self._points and self._points.fed
            if form not in runs:
                if (each, form) not in self._forms:
                    self._forms[each, form] = self._rewritten(each, trace)
                runs[form] = bind(self._forms[each, form])
            return runs[form]

        def run() -> Any:
            trace = self.traced.current() if self.traced else None
            space.deferring_faults(fill, space.time + each.delay * space.dt, trace)
            if self.field.exchanged:
                space.field(self.field).exchange()
            return bound(trace)()

        bound(self.traced.current() if self.traced else None)
        return run

    def _rewritten(self, each: Compute, trace: Trace | None) -> Compute:
        """The pass with the traced functions and the point sources in it."""
        stencil, channels = self._space.stencil, self.field.read()
        rates = channels if self._functions else 0 * channels
        if self.traced and trace:
            rates = self.traced.averages(trace, stencil.time + each.delay * stencil.dt)
        known = pairs((channels, rates + (self._points.rates() if self._points else 0)))
        formulas, maxima = (substitute(part, known) for part in (each.formulas, each.maxima))
        return replace(each, formulas=formulas, maxima=list(maxima))

    def point_step(self) -> Callable[[float, float], None] | None:
        """If all sources are at points: a function of a time and a step, to add to the state."""
        if not (points := self._points) or not self._has_points_only:
            return None
        add = points.adder(self._space.state, range(self._space.model.law.size))
        guarded = self._space.deferring_faults
        return lambda time, dt: guarded(lambda: add(dt * points.amounts(time + dt / 2), points.fed))


class _SourceFunctions:
    def __init__(self, space: Space, sources: Sources) -> None:
        grid, law, samples = space.grid, space.model.law, sources.samples
        self._space, self._samples = space, samples
        self._kernel = sources.sampling.kernel
        space.prepare(self._kernel)
        points = [(site, sample) for site, group in samples.items() for sample in group]
        ny, nx = grid.shape
        height = min(max(_BLOCK_POINTS // (nx * len(points)), 4), ny)
        self._buffer = np.empty(
            (height, nx, law.size + len(law.medium) + law.ndim + 1, len(points))
        )

    def blocks(self, state: Array) -> list[_Block]:
        (ny, nx), height, blocks = self._space.grid.shape, len(self._buffer), []
        for start in range(0, ny, height):
            rows, values = slice(start, min(start + height, ny)), self._buffer[: ny - start]
            out = values.reshape(len(values), nx, -1)
            call = self._space.bind(self._kernel, state, out, rows=rows)
            blocks.append((rows, call, np.moveaxis(values, 2, 0)))
        return blocks

    def write(self, blocks: list[_Block], time: float, out: Array) -> None:
        space, law = self._space, self._space.model.law
        for rows, call, values in blocks:
            call()
            w, medium, (*position, shares) = np.split(values, [law.size, -law.ndim - 1])
            results = (
                source_rates(law, source, w, *position, time)
                for source in space.model.source_functions
            )
            # Later states are trials: a NaN there fails the step, and a shorter one may succeed.
            finite = not space.has_checked_sources and bool(np.isfinite(w).all())
            total = sum(
                conserved_rates(law, given, w, medium, position, finite=finite) for given in results
            )
            rates = iter(np.moveaxis(shares * total, (0, 3), (3, 0)))
            for site, group in self._samples.items():
                out[rows, :, space.grid.channels_of(site)] = sum(next(rates) for _ in group)
        space.has_checked_sources = True


def conserved_rates(
    law: Law,
    given: Any,
    w: Array,
    medium: Array,
    position: Sequence[Array],
    *,
    finite: bool = False,
) -> Array:
    """A user's dict of rates as an array. A primitive's rate holds the other primitives fixed."""
    if not isinstance(given, Mapping):
        raise InputError(f"source gives a {type(given).__name__}; give a dict of rates by variable")
    known = dict.fromkeys([*law.conserved_names, *law.primitive_names, *law.absent_names])
    with_velocity_across(law, "source", given)
    if dropped := [name for name in law.all_conserved_names if name in given and name not in known]:
        raise _dropped_out(law, dropped[0])
    left = choose_keys("variable in source:", given, known)

    def taken(names: tuple[str, ...]) -> Array:
        rates = {name: left.pop(name, 0) for name in names}
        return stack_named("source", rates, names, position, finite=finite)

    rates = taken(law.conserved_names)
    if not left.keys().isdisjoint(law.primitive_names):
        change = taken(law.primitive_names)
        formulas = Point(law, law.w, law.medium, primitive=True).conserved_change(law.change)
        rates += law.evaluate(formulas, medium, w=w, change=change)
    return rates


def _named(law: Law, w: Array) -> dict[str, Array]:
    return {name: value.copy() for name, value in zip(law.primitive_names, w, strict=True)}


def source_rates(law: Law, source: Callable[..., Any], w: Array, *arguments: Any) -> Any:
    """What a user's function gives at these primitives."""
    try:
        return call_user(source, _named(law, w), *arguments)
    except KeyError as error:
        if error.args and error.args[0] in law.absent_names:
            raise _dropped_out(law, error.args[0]) from error
        raise


def _dropped_out(law: Law, name: str) -> InputError:
    return InputError(
        f"source uses {name}, which drops out in 1D; keep it by writing that term in the `source` "
        f"of a subclass of {type(law.equation).__name__}"
    )
