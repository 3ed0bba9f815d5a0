"""What the problem's functions give at some fixed places, as signals in time.

Every rank samples the same places, and shows the functions the initial state. So a signal is the
same on any ranks and after a restart.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.formulas.many_times import at_many_times, is_read
from parhyp.grid.mesh import Array
from parhyp.grid.metrics import heights
from parhyp.grid.sampling import call_user
from parhyp.initial import fill_initial_state
from parhyp.point_source import PointSource

FEW_PLACES, MANY_PLACES = 2**10, 2**16
_MANY_FUNCTIONS = 8  # of point sources; more are tried on all times at once

Function = Callable[[Any], Any]  # of time; it gives a dict


class Signal(NamedTuple):
    at: Callable[[Array], Array]  # [time, name, place] at these times
    varies: bool
    # Given those values, the scheme's frequency at each time, if they are an incoming state
    frequency: Callable[[Array], Array] | None = None
    reads_inside: bool = False
    at_once: Callable[[Array], Array] | None = None  # like `at` and faster, unless it raises


class _Places(NamedTuple):
    position: list[Array]
    cells: tuple[Array, ...]  # the nearest ones, (j, i)


class Signals:
    """Creating one and `at_places` are collective."""

    def __init__(self, space: Space, *, sums_frequencies: bool, is_initial: bool) -> None:
        self._space, self._sums, law = space, sums_frequencies, space.model.law
        names = dict.fromkeys([*law.primitive_names, *law.conserved_names])
        self._rows = {name: k for k, name in enumerate(names)}
        self._state, self._time = space.state, space.model.t_start
        self._one_by_one: set[Any] = set()  # each `at_once` that has failed
        self.cells = math.prod(space.grid.mesh.cells)
        self.waves_vary = any(field.in_time and field.in_waves for field in law.fields)
        # Functions that ignore the time need not be shown the initial state.
        self.found = self.at_places(FEW_PLACES)
        if not is_initial and any(s.varies or s.reads_inside for s in self.found):
            with suppress(Exception):  # a restart needs no initial data that work
                fill_initial_state(space.sampler, space.model.problem, state := space.grid.zeros())
                self._state = state
            self.found = self.at_places(FEW_PLACES)
        varies = space.grid.comm.allreduce(any(s.varies for s in self.found), MPI.LOR)
        self.widely = self.at_places(MANY_PLACES) if varies else self.found
        self.initial_frequency = self._initial_frequency() if varies else math.inf

    def at_places(self, count: int) -> list[Signal]:
        """The signals at about this many places, evenly spread."""
        model, signals = self._space.model, list[Signal]()
        if model.source_functions:
            inside = self._places(count)
            state, size = self._primitives(inside), len(inside.position[0])
            functions = (partial(_with_state, f, state, inside) for f in model.source_functions)
            signals += [self._signal(function, size) for function in functions]
        rates = {id(s.rates): s for s in model.point_sources if callable(s.rates)}
        if rates:
            signals.append(self._point_sources(list(rates.values())))
        signals += [self._on_edge(edge, count) for edge in model.edges_with_data]
        if model.law.is_unsteady:
            signals.append(self._medium(self._places(min(count, 4 * FEW_PLACES))))
        return [signal for signal in signals if signal.varies or signal.frequency]

    def sample(self, signals: Sequence[Signal], times: Array) -> list[Array]:
        """The signals at these times. The functions do not remember the calls."""
        return [self._sampled(signal, times) for signal in signals]

    def _sampled(self, signal: Signal, times: Array) -> Array:
        rehearsal = self._space.model.rehearsal
        if signal.at_once and signal.at_once not in self._one_by_one:
            with rehearsal.undone(), suppress(Exception):
                values = signal.at_once(times)
                if not rehearsal.has_traces:  # else one time's result may depend on another's
                    return values
            self._one_by_one.add(signal.at_once)
        with rehearsal.undone():
            return signal.at(times)

    def _signal(self, function: Function, size: int, *, summed: bool = True) -> Signal:
        """Many places are `summed` in groups."""
        groups = np.arange(0, size, math.ceil(size / FEW_PLACES) if summed and size else 1)

        def grouped(values: Array) -> Array:
            return np.add.reduceat(values, groups, axis=-1) if len(groups) < size else values

        def one(time: float) -> Array:
            return grouped(self._values(function, time, size))

        def at(times: Array) -> Array:
            return np.array([one(time) for time in times.tolist()])

        def at_once(times: Array) -> Array:
            parts = np.array_split(times, min(1 + len(times) * size // MANY_PLACES, len(times)))
            stacks = (self._stacked(at_many_times(function, t), len(t), size) for t in parts)
            return np.concatenate([grouped(stack).swapaxes(0, 1) for stack in stacks])

        # Random data have no course in time that a step could follow.
        varies = is_read(function) and np.array_equal(one(self._time), one(self._time), True)
        return Signal(at, varies and size > 0, at_once=at_once)

    def _values(self, function: Function, time: Any, size: int) -> Array:
        """`[name, place]`. A fault gives NaN here, and is raised if the run itself meets it."""
        try:
            return self._stacked(function(time), size)
        except Exception:
            return np.full((len(self._rows) + 1, size), math.nan)

    def _stacked(self, given: Mapping[str, Any], *shape: int) -> Array:
        """A row for each variable, and one for the sum of all other names."""
        values = np.zeros((len(self._rows) + 1, *shape))
        for name, value in given.items():
            if name in self._rows:
                values[self._rows[name]] = np.real(value)
            else:
                values[-1] = np.nan_to_num(values[-1]) + np.real(value)
        return values

    def _point_sources(self, sources: list[PointSource]) -> Signal:
        ndim, functions = self._space.model.ndim, [partial(call_user, s.rates) for s in sources]  # type: ignore[arg-type]
        sizes = (len(source.points(ndim)) for source in sources)
        signals = list(map(self._signal, functions, sizes))
        pairs = [(f, signal) for f, signal in zip(functions, signals, strict=True) if signal.varies]

        def one(function: Function, signal: Signal, times: Array) -> Array:
            if len(pairs) > _MANY_FUNCTIONS:
                values, middle = self._values(function, times, len(times)).T, len(times) // 2
                expected = signal.at(times[middle : middle + 1])[0].T
                alike = abs(values[middle] - expected).max() <= 1e-9 * abs(expected).max()
                if alike and len(expected) == 1:
                    return values[..., None]
            return signal.at(times)

        def at(times: Array) -> Array:
            return np.dstack([one(*pair, times) for pair in pairs])

        def at_once(times: Array) -> Array:
            return np.dstack([signal.at_once(times) for _, signal in pairs if signal.at_once])

        return Signal(at, bool(pairs), at_once=at_once)

    def _on_edge(self, edge: Edge, count: int) -> Signal:
        law, data, places = self._space.model.law, edge.data, self._places(count // 4, edge)
        size = len(places.position[0])
        reads_inside = edge.imposes is not Imposes.HELD and edge.follows_inside(law)
        inside = self._primitives(places) if reads_inside else {}

        def function(time: Any) -> Any:
            if not callable(data):
                return {**inside, **(data or {})}
            if edge.condition.reads_inside:
                return _with_state(data, inside, places, time)
            return {**inside, **call_user(data, *places.position, time)}

        signal = self._signal(function, size, summed=False)
        if edge.imposes is not Imposes.STATE or not law.steepens or not size:
            return signal

        def frequency(values: Array) -> Array:
            w = np.moveaxis(values[:, : law.size], 1, 0)
            return self._frequency(w, places).max(axis=1)

        return signal._replace(frequency=frequency, reads_inside=reads_inside)

    def _medium(self, places: _Places) -> Signal:
        """Collective. Its frequency is that of the initial state in the medium of each time."""
        law, sampler = self._space.model.law, self._space.sampler
        w = np.array([*self._primitives(places).values()])

        def one(time: float) -> Array:
            with suppress(Exception):  # a fault is raised if the run itself meets it
                return sampler.at(time).medium(*places.position)
            return np.full((len(law.fields), w.shape[1]), math.nan)

        def frequency(values: Array) -> Array:
            return self._frequency(w, places, np.moveaxis(values, 1, 0)).max(axis=1)

        def at(times: Array) -> Array:
            return np.array([one(time) for time in times.tolist()])

        return Signal(at, True, frequency if self.waves_vary else None)

    def _frequency(self, w: Array, places: _Places, medium: Array | None = None) -> Array:
        law, mesh = self._space.model.law, self._space.grid.mesh
        spacing = [heights(mesh, k, places.cells[::-1][: law.ndim]) for k in range(law.ndim)]
        if medium is None:
            medium = self._space.sampler.at(self._time).medium(*places.position)
        speeds = law.evaluate(self._speeds, medium, w=w)
        if self._space.model.turning:  # the faster serves for any direction
            speeds[:] = speeds.max(axis=0)
        along = np.array([speed / h for speed, h in zip(speeds, spacing, strict=True)])
        return np.nan_to_num(along.sum(axis=0) if self._sums else along.max(axis=0), posinf=0)

    @cached_property
    def _speeds(self) -> list[Any]:
        law = self._space.model.law
        point = Point(law, law.w, law.medium, primitive=True)
        return [point.max_speed(axis) for axis in range(law.ndim)]

    def _initial_frequency(self) -> float:
        places = self._places(FEW_PLACES)
        return float(self._frequency(np.array([*self._primitives(places).values()]), places).max())

    def _places(self, count: int, edge: Edge | None = None) -> _Places:
        """Centres of cells, or of the faces on an edge."""
        mesh = self._space.grid.mesh
        free = [n if edge is None or axis != edge.axis else 1 for axis, n in enumerate(mesh.cells)]
        most = max(round(count ** (1 / mesh.ndim)), count // min(free)) if edge is None else count
        picks = [(np.arange(k := min(n, most)) * n + n // 2) // k for n in free]
        cells = [index.ravel() for index in np.meshgrid(*picks)]
        position = [mesh.coordinate(axis, index + 0.5) for axis, index in enumerate(cells)]
        if edge:
            cells[edge.axis][:] = (mesh.cells[edge.axis] - 1) * edge.high
            position[edge.axis][:] = mesh.domain[edge.axis][edge.high]
        position, covered = mesh.image(*position), np.ones(len(cells[0]), bool)
        if edge:
            covered = edge.covers(*(x.copy() for x in position))
        if mesh.cuts:
            covered &= mesh.cuts.fluid_share(cells[1] * mesh.cells[0] + cells[0]) == 1
        cells, position = ([each[covered] for each in both] for both in (cells, position))
        return _Places(position, (cells[-1] * (mesh.ndim - 1), cells[0]))

    def _primitives(self, places: _Places) -> dict[str, Array]:
        """Collective."""
        grid, law = self._space.grid, self._space.model.law
        j, i = (k - own.start for k, own in zip(places.cells, grid.owned[::-1], strict=True))
        own = (j >= 0) & (j < grid.shape[0]) & (i >= 0) & (i < grid.shape[1])
        u, medium = np.zeros((law.size, len(j))), np.zeros((len(law.medium), len(j)))
        for values, array in (u, self._state), (medium, self._space.medium):
            values[:, own] = array[j[own], i[own], : len(values)].T
            grid.comm.Allreduce(MPI.IN_PLACE, values, MPI.SUM)
        # A drag that is switched on would not show in a fluid at rest.
        w = law.evaluate(law.primitive, medium, u=u)
        w[~w.any(axis=1)] = 1e-6
        return dict(zip(law.primitive_names, w, strict=True))


def _with_state(function: Any, state: Mapping[str, Array], places: _Places, time: Any) -> Any:
    return call_user(function, {k: w.copy() for k, w in state.items()}, *places.position, time)
