"""The averages of parameters that vary in time, by a kernel made from their traced functions."""

from typing import Any

import numpy as np

from parhyp.discretization.stencil import Stencil
from parhyp.formulas import Expr, Formula, Vector, maximum, substitute, walk, weighted_sum, where
from parhyp.formulas.operations import COMPARISONS
from parhyp.formulas.tracing import POSITION, TIME, Trace, Tracer
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.kernels import LINE_MARGIN, Call, GridInput, Input, Kernel, LineInput, ScalarInput

_SWITCHES = (*COMPARISONS, "min", "max", "abs")


class TracedMedium:
    """Rewrites `out`, which holds the medium on this rank's cells. Nothing here communicates."""

    def __init__(
        self, stencil: Stencil, sampler: Sampler, out: Array, arrays: dict[Input, Array]
    ) -> None:
        self._stencil, self._sampler, self._out = stencil, sampler, out
        fields = [field for field in sampler.law.fields if field.in_time]

        def call(*args: Any) -> list[dict[str, Any]]:
            *position, time = args
            return [{f.name: f.given(*(x.copy() for x in position), time) for f in fields}]

        ranges = dict(zip(POSITION, sampler.grid.mesh.domain, strict=False))
        self._tracer = Tracer(call, [f.given for f in fields], ranges, stencil.model.span)
        self._steady = GridInput("steady medium", out.shape[2])
        self._arrays = arrays | {self._steady: out.copy()}
        self._calls: dict[Any, tuple[Call, Array] | None] = {}
        self._lines: dict[tuple[int, bytes], Expr] = {}

    def write(self, time: float) -> bool:
        """Returns False if NumPy must do it instead, or must say which value is bad."""
        if (trace := self._tracer.trace) is None:
            return False
        if trace.form not in self._calls:
            self._calls[trace.form] = self._bound(trace) if _is_smooth(trace) else None
        if (bound := self._calls[trace.form]) is None:
            return False
        call, numbers = bound
        numbers[:] = time, *trace.numbers.values()
        return not call.maxima()[0] > 0

    def _bound(self, trace: Trace) -> tuple[Call, Array]:
        stencil, law, [given] = self._stencil, self._sampler.law, trace.results
        numbers = ScalarInput("numbers of the medium", 1 + len(trace.numbers))
        known = dict(zip([TIME, *trace.numbers], numbers.read(), strict=True))
        formulas, positive = substitute(given.values(), known), law.equation.positive_parameters
        lowest = Vector(0 if name in positive.split() else -np.inf for name in given)
        steady, values, faults = iter(self._steady.read()), {}, []
        for site in stencil.layout:
            weights, positions = self._rule(site)
            at_points = [substitute(formulas, position) for position in positions]
            mean = weighted_sum(weights, at_points)
            means = dict(zip(given, mean, strict=True))
            values[site.name] = Vector(means.get(f.name, next(steady)) for f in law.fields)
            bad = [x for each in at_points for x in where(each > lowest, 0, 1)]
            faults.append(where(stencil.in_use(site), maximum(*bad, *~(mean < np.inf)), 0))
        kernel = Kernel(stencil.packed(values), [maximum(*faults)], contract=False)
        arrays = self._arrays | {numbers: np.zeros(numbers.channels)}
        return kernel.bind(self._sampler.grid.shape, arrays, self._out), arrays[numbers]

    def _rule(self, site: Site) -> tuple[Array, list[dict[Expr, Formula]]]:
        """The weights and positions of the quadrature that NumPy starts from."""
        grid = self._sampler.grid
        centres: list[Any] = [
            np.arange(own.start - LINE_MARGIN, own.stop + LINE_MARGIN) + place.centre
            for own, place in zip(grid.owned, site.places, strict=False)
        ]
        rule = self._sampler.quadrature(site).rule(centres)
        sides = rule.positions[0].shape[2]
        lines = [
            [self._line(axis, x) for x in along.reshape(len(along), -1).T]
            for axis, along in enumerate(rule.positions)
        ]
        points = [dict(zip(POSITION, x, strict=False)) for x in zip(*lines, strict=True)]
        return np.repeat(rule.weights / sides, sides), points

    def _line(self, axis: int, coordinates: Array) -> Expr:
        """Equal lines are one input, so that a factor in one coordinate is computed once."""
        if (key := (axis, coordinates.tobytes())) not in self._lines:
            line = LineInput(f"coordinate {len(self._lines)}", 1, axis)
            self._lines[key], self._arrays[line] = line.read()[0], coordinates[None].copy()
        return self._lines[key]


def _is_smooth(trace: Trace) -> bool:
    """Whether it has no jump or kink in space, which only NumPy's quadrature follows."""
    switches = [node for node in walk(trace.results[0].values()) if node.op in _SWITCHES]
    return set(walk(switches)).isdisjoint(POSITION)
