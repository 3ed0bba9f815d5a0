"""All point sources of a problem: their rates as one array, spread by one sparse matrix."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.errors import InputError, choose_keys, real_array
from parhyp.formulas import Vector, substitute, symbol
from parhyp.formulas.captures import Captures
from parhyp.formulas.tracing import TIME, Trace, Tracer
from parhyp.grid.distributed import Grid
from parhyp.grid.impulse import impulse
from parhyp.grid.mesh import Array
from parhyp.grid.spread_in_fluid import spread_in_fluid
from parhyp.kernels import GridInput, Kernel, ScalarInput, aligned_zeros
from parhyp.petsc import PETSc
from parhyp.problem import Model

_MANY = 8  # sources with rates of one form, for which a kernel pays
_NEGLIGIBLE = 1e-17  # a share of a source, which is lost in the rounding of its total
_TIME = ScalarInput("time")


class PointSources:
    """Nothing here communicates."""

    def __init__(self, space: Space, order: int = 4) -> None:
        self._space, self._law, sources = space, space.model.law, space.model.point_sources
        self._order = 2 if self._law.positive_names else order  # a dip could drain a density
        points = [source.points(self._law.ndim) for source in sources]
        self.positions = np.concatenate(points).T
        # Those within a body are refused now, and not in the first step.
        for position in self.positions.T.tolist() if space.grid.mesh.cuts else ():
            spread_in_fluid(space.grid.mesh, position, self._order)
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
        self._field, self._fed_by = cache(self._new_field), cache(self._variables_fed)
        self.fed: tuple[int, ...] = ()  # the conserved variables that the latest rates change
        self._held: Array | None = None
        with suppress(Exception), space.model.rehearsal.undone():  # a fault is raised in the step
            self.amounts(space.time)

    def amounts(self, time: float) -> Array:
        """`[conserved variable, point]`: the rates of the totals."""
        given, size = self._given, self._law.size
        if self._captures.changed:
            self._regroup()
        given[...] = 0
        rows = set[int]()
        for write in self._groups:
            rows.update(write(time))
        for k in self._others:
            rows.update(self._write(k, time))
        amounts, change = given[:size].copy(), given[size:]
        if (fed := self._fed_by(frozenset(rows))) != self.fed:
            self.fed, self._held = fed, None
        if max(rows, default=0) >= size:
            conversion = self._conversion_at(time) if self._law.is_unsteady else self._conversion
            amounts += np.where(change.any(axis=0), np.einsum("ijk,jk->ik", conversion, change), 0)
        if not np.isfinite(amounts).all():
            point = np.isfinite(amounts).all(axis=0).argmin()
            rates = {
                name: given[row, point].item()
                for name, row in self._rows.items()
                if row is not None and given[row, point]
            }
            raise InputError(
                f"a PointSource gives {rates} at t = {time:.6g} and the position "
                f"{self.positions[:, point].tolist()}; give finite rates of "
                f"{', '.join(self._law.conserved_names)}"
            )
        self._space.feeding = np.maximum(self._space.feeding, abs(amounts))
        return amounts

    def rates(self) -> Vector:
        """What `fill` writes, in the order of the state's channels."""
        values = iter(self._field(self.fed)[0].read())
        channels = range(self._space.grid.channels)
        return Vector([next(values) if k % self._law.size in self.fed else 0 for k in channels])

    def fill(self, time: float) -> None:
        """Write the rates over each unknown, into a field of the variables that are `fed`."""
        amounts = self.amounts(time)
        if self.fed and (self._held is None or (amounts != self._held).any()):
            spec, add = self._field(self.fed)
            self._space.arrays[spec][...] = 0
            add(amounts[list(self.fed)], range(len(self.fed)))
        self._held = amounts

    def adder(
        self, array: Array, variables: Sequence[int]
    ) -> Callable[[Array, Iterable[int]], None]:
        """A function that spreads some rows of amounts, and adds them to those variables."""
        spreading = cache(
            partial(_spreading, self._space.grid, self.positions, len(variables), self._order)
        )
        matrices = [spreading(_images(self._space.model, k)) for k in variables]
        count, length = matrices[0].getSize()
        targets = [_wrapped(array.ravel()[k : k + length]) for k in range(len(variables))]
        vector = _wrapped(weights := np.zeros(count))

        def add(amounts: Array, rows: Iterable[int]) -> None:
            for k in rows:
                weights[:] = amounts[k]
                matrices[k].multTransposeAdd(vector, targets[k], targets[k])

        return add

    def _new_field(self, fed: tuple[int, ...]) -> tuple[GridInput, Any]:
        grid = self._space.grid
        # Another executor on the same space has point sources, and arrays, of its own.
        spec = GridInput(f"point sources {len(self._space.arrays)}", len(fed) * len(grid.layout))
        array = self._space.arrays[spec] = aligned_zeros((*grid.shape, spec.channels))
        return spec, fed and self.adder(array, fed)

    def _variables_fed(self, rows: frozenset[int]) -> tuple[int, ...]:
        size = self._law.size
        change = Vector([size + k in rows and symbol(f"rate {k}") for k in range(size)])
        point = Point(self._law, self._law.w, self._law.medium, primitive=True)
        return tuple(
            k for k, x in enumerate(point.conserved_change(change)) if k in rows or x.value != 0
        )

    def _named(self, k: int, time: Any) -> Mapping[str, Any]:
        given = rates(time) if callable(rates := self._rates[k]) else rates
        if not isinstance(given, Mapping):
            kind = type(given).__name__
            raise InputError(f"source gives a {kind}; give a dict of rates by variable")
        is_known = given.keys() <= self._rows.keys()
        return given if is_known else choose_keys("variable in source:", given, self._rows)

    def _listed(self, k: int, time: Any) -> list[Mapping[str, Any]]:
        return [self._named(k, time)]

    def _write(self, k: int, time: float) -> Iterator[int]:
        """Gives the rows as it writes them."""
        points = slice(*self._starts[k : k + 2])
        shape = (points.stop - points.start,)
        for name, rate in self._named(k, time).items():
            if (row := self._rows[name]) is not None:
                is_plain = type(rate) is np.ndarray and rate.dtype == float and rate.shape == shape
                if not (is_plain or isinstance(rate, float)):
                    position = list(self.positions[:, points])
                    rate = real_array(f"source gives {name}", rate, position, finite=False)
                self._given[row, points] = rate
                yield row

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

    def _writer(self, traces: dict[int, Trace]) -> Callable[[float], list[int]]:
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

        rows = [row for row in by_row if row is not None]

        def write(time: float) -> list[int]:
            clock[0] = time
            call()
            self._given[:, points] = out[0].T
            return rows

        return write

    def _conversion_at(self, time: float) -> Array:
        """`[conserved, primitive, point]`; NaN if a primitive's rate would need the state."""
        law, medium = self._law, self._space.sampler.at(time).medium(*self.positions)
        formulas = Point(law, law.w, law.medium, primitive=True).conserved_change(law.change)
        w = np.full((law.size, self._starts[-1]), np.nan)
        return law.evaluate(formulas, medium, w=w, change=np.eye(law.size)[..., None])


def _images(model: Model, variable: int) -> tuple[tuple[Edge, int], ...]:
    """The edges in which a source of this conserved variable has another image than itself.

    It changes sign with the variable in a mirror. Other edges that reflect have no image.
    """
    law = model.law
    inner, mirrors = (
        Point(law, law.u, law.medium),
        (e for e in model.edges if e.imposes is Imposes.IMAGE),
    )
    return tuple((e, 0) for e in model.edges if e.imposes is Imposes.VALUES) + tuple(
        (e, -1)
        for e in mirrors
        if e.outer_state(inner, law.change).conserved[variable] is -law.u[variable]
    )


def _spreading(
    grid: Grid, positions: Array, variables: int, order: int, signs: tuple[tuple[Edge, int], ...]
) -> PETSc.Mat:
    """A row for each point, and a column for each unknown of the first of so many variables."""
    strides = np.cumprod([variables * len(grid.layout), *grid.shape[::-1]])

    @cache
    def along(axis: int, x: float, place: Any, images: tuple[int, int]) -> tuple[Array, Array]:
        profile = impulse(grid.mesh, axis, x, place, images, order)[grid.owned[axis]]
        return np.flatnonzero(profile) * strides[axis], profile[profile != 0]

    rows = []
    for position in positions.T.tolist():
        parts, images = [], [[1, 1] for _ in position]
        for edge, sign in signs:
            foot = np.array(position)[:, None]
            foot[edge.axis] = grid.mesh.domain[edge.axis][edge.high]
            if edge.covers(*foot)[0]:
                images[edge.axis][edge.high] = sign if sign or order > 2 else 1
        for k, site in enumerate(grid.shown):
            columns, weights = np.array([k * variables]), np.ones(1)
            for axis, x in enumerate(position):
                offsets, profile = along(axis, x, site.places[axis], tuple(images[axis]))
                columns = np.add.outer(offsets, columns).ravel()
                weights = np.outer(profile, weights).ravel()
            parts.append((columns, weights))
        columns, weights = map(np.concatenate, zip(*parts, strict=True))
        if grid.mesh.cuts:  # the fluid around it gets all of it
            parted, share = spread_in_fluid(grid.mesh, position, order)
            j, i = np.divmod(columns // strides[0], grid.shape[1])
            numbers = (j + grid.owned[1].start) * grid.mesh.cells[0] + i + grid.owned[0].start
            weights *= ~np.isin(numbers, parted) / share
        kept = np.argsort(columns)
        kept = kept[abs(weights[kept]) > _NEGLIGIBLE / math.prod(grid.mesh.spacing)]
        rows.append((columns[kept], weights[kept]))
    starts = np.cumsum([0, *(len(columns) for columns, _ in rows)], dtype=PETSc.IntType)
    columns, weights = map(np.concatenate, zip(*rows, strict=True))
    size, csr = (
        (len(rows), int(strides[-1]) - variables + 1),
        (starts, columns.astype(starts.dtype), weights),
    )
    return PETSc.Mat().createAIJWithArrays(size, csr, comm=PETSc.COMM_SELF)


def _wrapped(array: Array) -> PETSc.Vec:
    return PETSc.Vec().createWithArray(array, comm=PETSc.COMM_SELF)
