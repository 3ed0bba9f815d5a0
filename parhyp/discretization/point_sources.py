"""All point sources of a problem: their rates as one array, spread by one sparse matrix."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import cache, partial
from typing import Any

import numpy as np

from parhyp.discretization.space import Space
from parhyp.equations import Law, Point
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.formulas import substitute
from parhyp.formulas.captures import Captures
from parhyp.formulas.tracing import TIME, Trace, Tracer
from parhyp.grid.distributed import Grid
from parhyp.grid.impulse import impulse
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput, Kernel, ScalarInput
from parhyp.petsc import PETSc

_MANY = 8  # sources with rates of one form, for which a kernel pays
_NEGLIGIBLE = 1e-17  # a share of a source, which is lost in the rounding of its total
_TIME = ScalarInput("time")


class PointSources:
    """Nothing here communicates."""

    def __init__(self, space: Space) -> None:
        self._space, self._law, sources = space, space.model.law, space.model.point_sources
        points = [source.points(self._law.ndim) for source in sources]
        self._positions = np.concatenate(points).T
        self._starts = np.cumsum([0, *map(len, points)]).tolist()
        self._rates = [source.rates for source in sources]
        names = [*self._law.conserved_names, *self._law.primitive_names]
        self._rows: dict[str, int | None] = {name: names.index(name) for name in names}
        self._rows |= {name: None for name in self._law.absent_names if name not in names}
        self._given = np.zeros((len(names), self._starts[-1]))
        self._conversion = self._conversion_at(space.time)
        self._tracers = {
            k: Tracer(partial(self._listed, k), [rates], {}, space.model.span)
            for k, rates in enumerate(self._rates)
            if len(sources) >= _MANY and len(points[k]) == 1
        }
        self._regroup()

    def amounts(self, time: float) -> Array:
        """`[conserved variable, point]`: the rates of the totals."""
        given, size = self._given, self._law.size
        if self._captures.changed:
            self._regroup()
        given[...] = 0
        for write in self._groups:
            write(time)
        for k in self._others:
            self._write(k, time)
        amounts, change = given[:size].copy(), given[size:]
        if change.any():
            conversion = self._conversion_at(time) if self._law.is_unsteady else self._conversion
            amounts += np.where(change.any(axis=0), (conversion * change).sum(axis=1), 0)
        if not np.isfinite(amounts).all():
            point = np.isfinite(amounts).all(axis=0).argmin()
            rates = {
                name: given[row, point].item()
                for name, row in self._rows.items()
                if row is not None and given[row, point]
            }
            raise InputError(
                f"a PointSource gives {rates} at t = {time:.6g} and the position "
                f"{self._positions[:, point].tolist()}; give finite rates of "
                f"{', '.join(self._law.conserved_names)}"
            )
        return amounts

    def adder(self, array: Array) -> Callable[[Array], None]:
        """A function that spreads amounts and adds them to this array, with or without ghosts."""
        matrix, flat = (
            _spreading(self._space.grid, self._law, self._positions, array),
            array.ravel(),
        )
        count, length = matrix.getSize()
        targets = [_wrapped(flat[k : k + length]) for k in range(self._law.size)]
        vector = _wrapped(weights := np.zeros(count))

        def add(amounts: Array) -> None:
            for k in np.flatnonzero(amounts.any(axis=1)):
                weights[:] = amounts[k]
                matrix.multTransposeAdd(vector, targets[k], targets[k])

        return add

    def _named(self, k: int, time: Any) -> Mapping[str, Any]:
        given = rates(time) if callable(rates := self._rates[k]) else rates
        if not isinstance(given, Mapping):
            kind = type(given).__name__
            raise InputError(f"source gives a {kind}; give a dict of rates by variable")
        is_known = given.keys() <= self._rows.keys()
        return given if is_known else choose_keys("variable in source:", given, self._rows)

    def _listed(self, k: int, time: Any) -> list[Mapping[str, Any]]:
        return [self._named(k, time)]

    def _write(self, k: int, time: float) -> None:
        points = slice(*self._starts[k : k + 2])
        for name, rate in self._named(k, time).items():
            if (row := self._rows[name]) is not None:
                if not isinstance(rate, float):
                    position = list(self._positions[:, points])
                    rate = real_array(f"source gives {name}", rate, position, finite=False)
                self._given[row, points] = rate

    def _regroup(self) -> None:
        """Sources whose rates differ only in their numbers are computed together."""
        forms: dict[Any, dict[int, Trace]] = defaultdict(dict)
        for k, tracer in self._tracers.items():
            if trace := tracer.trace:
                forms[trace.form][k] = trace
        groups = [group for group in forms.values() if len(group) >= _MANY]
        grouped = {k for group in groups for k in group}
        self._captures = Captures(*(self._rates[k] for k in grouped))
        self._groups = [self._writer(group) for group in groups]
        self._others = [k for k in range(len(self._rates)) if k not in grouped]

    def _writer(self, traces: dict[int, Trace]) -> Callable[[float], None]:
        first = next(iter(traces.values()))
        numbers = np.array([[list(trace.numbers.values()) for trace in traces.values()]])
        table, clock = GridInput("numbers", numbers.shape[2]), np.zeros(1)
        known = dict(zip([TIME, *first.numbers], [*_TIME.read(), *table.read()], strict=True))
        by_row = {self._rows[name]: rate for name, rate in first.results[0].items()}
        rates = substitute([by_row.get(row, 0) for row in range(len(self._given))], known)
        out, points = np.zeros((1, len(traces), len(rates))), np.take(self._starts, list(traces))
        call = Kernel(rates, contract=False).bind(
            out.shape[:2], {table: numbers, _TIME: clock}, out
        )

        def write(time: float) -> None:
            clock[0] = time
            call()
            self._given[:, points] = out[0].T

        return write

    def _conversion_at(self, time: float) -> Array:
        """`[conserved, primitive, point]`; NaN if a primitive's rate would need the state."""
        law, medium = self._law, self._space.sampler.at(time).medium(*self._positions)
        formulas = Point(law, law.w, law.medium, primitive=True).conserved_change(law.change)
        w = np.full((law.size, self._starts[-1]), np.nan)
        return law.evaluate(formulas, medium, w=w, change=np.eye(law.size)[..., None])


def _spreading(grid: Grid, law: Law, positions: Array, array: Array) -> PETSc.Mat:
    """A row for each point, and a column for each entry of the array's first variable."""
    signed = not law.positive_names  # a dip could drain a density
    margins = [(array.shape[k] - grid.shape[k]) // 2 for k in (1, 0)]
    strides = array.shape[2], array.shape[1] * array.shape[2]

    @cache
    def along(axis: int, x: float, place: Any) -> tuple[Array, Array]:
        profile = impulse(grid.mesh, axis, x, place, signed=signed)[grid.owned[axis]]
        return (np.flatnonzero(profile) + margins[axis]) * strides[axis], profile[profile != 0]

    rows = []
    for position in positions.T.tolist():
        parts = []
        for k, site in enumerate(grid.layout):
            columns, weights = np.array([k * law.size]), np.ones(1)
            for axis, x in enumerate(position):
                offsets, profile = along(axis, x, site.places[axis])
                columns = np.add.outer(offsets, columns).ravel()
                weights = np.outer(profile, weights).ravel()
            parts.append((columns, weights))
        columns, weights = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(columns)
        order = order[abs(weights[order]) > _NEGLIGIBLE / math.prod(grid.mesh.spacing)]
        rows.append((columns[order], weights[order]))
    starts = np.cumsum([0, *(len(columns) for columns, _ in rows)], dtype=PETSc.IntType)
    columns, weights = map(np.concatenate, zip(*rows, strict=True))
    size, csr = (
        (len(rows), array.size - law.size + 1),
        (starts, columns.astype(starts.dtype), weights),
    )
    return PETSc.Mat().createAIJWithArrays(size, csr, comm=PETSc.COMM_SELF)


def _wrapped(array: Array) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF)
