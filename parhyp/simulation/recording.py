"""What is recorded after every step: series of probes, totals, extrema and forces, and maps."""

import math
from bisect import bisect_right
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, NamedTuple

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.errors import InputError
from parhyp.formulas import where
from parhyp.grid import metrics
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel
from parhyp.output.frame import Run, Series, force_series
from parhyp.parallel import together
from parhyp.simulation.force_meter import ForceMeter
from parhyp.simulation.maps import Maps
from parhyp.simulation.probes import Probes

_SWITCHES = ("totals", "extrema", "forces")
_BATCH = 256  # raw samples are turned into values this many at a time, which is far cheaper


class Instrument(NamedTuple):
    names: list[str]
    sample: Callable[[float], Array]  # collective, and given the time
    values: Callable[[Array], Array]  # `[name, instant]`, from so many raw samples


@dataclass(frozen=True)
class Watchlist:
    """What is recorded. The fields are also among a run's settings."""

    probes: Mapping[str, tuple[float, ...]] = field(default_factory=dict)
    totals: bool = False
    extrema: bool = False
    forces: bool = False

    @property
    def settings(self) -> dict[str, Any]:
        return {key: x for key, x in asdict(self).items() if key != "forces" or x}

    @staticmethod
    def of(run: Run) -> "Watchlist":
        stored = run.settings
        probes = {name: tuple(point) for name, point in stored.get("probes", {}).items()}
        return Watchlist(probes, *(stored.get(key, False) for key in _SWITCHES))

    def __or__(self, other: "Watchlist") -> "Watchlist":
        probes = {**self.probes, **other.probes}
        return Watchlist(probes, *(getattr(self, k) or getattr(other, k) for k in _SWITCHES))


class Recorder:
    """Every rank holds all series. Creating one and `sample` are collective."""

    def __init__(
        self,
        space: Space,
        watchlist: Watchlist,
        earlier: Series,
        film: float | None = None,
        maps: Maps | None = None,
    ) -> None:
        self.maps, self.forces = maps, ForceMeter(space)
        self._instruments = [_probes(space, watchlist.probes, film)] if watchlist.probes else []
        self._instruments += [_totals(space)] if watchlist.totals else []
        self._instruments += [_extrema(space)] if watchlist.extrema else []
        self._instruments += [_forces(space, self.forces)] if watchlist.forces else []
        self._times: list[float] = []
        self._raw: list[list[Array]] = []
        # Pieces, each [(time, value), sample].
        self._series = {name: [np.array(samples)] for name, samples in earlier.items()}

    @property
    def is_active(self) -> bool:
        return bool(self._instruments or self.maps)

    def sample(self, time: float) -> None:
        if self.maps:
            self.maps.update(time)
        if self._instruments:
            self._raw.append([instrument.sample(time) for instrument in self._instruments])
            self._times.append(time)
            if len(self._times) == _BATCH:
                self._digest()

    def series(
        self, after: float = -math.inf, until: float = math.inf, only: str | None = None
    ) -> Series:
        self._digest()
        found = {}
        for name in self._series if only is None else self._series.keys() & {only}:
            pieces = self._series[name]
            # Join only the pieces that are asked for, or each frame would copy the whole series.
            first = bisect_right(pieces, after, hi=len(pieces) - 1, key=lambda piece: piece[0, -1])
            if len(pieces) > first + 1:
                pieces[first:] = [np.concatenate(pieces[first:], axis=1)]
            times, values = pieces[-1]
            span = slice(*np.searchsorted(times, (after, until), side="right"))
            found[name] = times[span], values[span]
        return found

    def close(self) -> None:
        """Keep the series, but let go of the grid's arrays."""
        self._digest()
        self._instruments = []
        if self.maps:
            self.maps.close()

    def _digest(self) -> None:
        if not self._times:
            return
        for (names, _, values), raw in zip(
            self._instruments, zip(*self._raw, strict=True), strict=True
        ):
            batch = np.empty((len(names), 2, len(self._times)))
            batch[:, 0], batch[:, 1] = self._times, values(np.array(raw))
            for name, piece in zip(names, batch, strict=True):
                pieces = self._series.setdefault(name, [])
                if pieces and pieces[-1][0, -1] >= self._times[0]:  # a restart repeats one
                    piece = piece[:, piece[0] > pieces[-1][0, -1]]
                if piece.size:
                    pieces.append(piece)
        self._times, self._raw = [], []


def integrals(space: Space, *, absolute: bool = False) -> Array:
    """Collective. Of the conserved variables, or of their magnitudes."""
    return _integrator(space)(absolute)


def _integrator(space: Space) -> Callable[[bool], Array]:
    grid, mesh, cells = space.grid, space.grid.mesh, space.grid.layout[0]
    plain, shares = math.prod(mesh.spacing), None
    if mesh.mapping or mesh.cuts:
        with together(grid.comm):
            shares = metrics.volumes(mesh, cells, grid.in_use(cells)) / plain
    elif mesh.power:
        shares = mesh.volumes(cells)[grid.window(cells)[0]] / plain

    def integrate(absolute: bool) -> Array:
        if space.resident:
            return _summed(grid.comm, space.resident.sums(absolute=absolute)) * plain
        averages = grid.view(space.state, cells)
        if shares is not None:
            averages = np.where(shares > 0, averages * shares, 0)
        sums = np.array([(abs(values) if absolute else values.copy()).sum() for values in averages])
        return _summed(grid.comm, sums) * plain

    return integrate


def _forces(space: Space, meter: ForceMeter) -> Instrument:
    if not (surfaces := meter.names):
        raise InputError(
            "forces act on obstacles and sides, and this run has neither; leave forces out"
        )
    names = [key for name in surfaces for key in force_series(name, space.model.ndim)]

    def sample(time: float) -> Array:
        return meter.of(space.state, space.medium, time, surfaces).ravel()

    return Instrument(names, sample, np.transpose)


def _probes(
    space: Space, points: Mapping[str, tuple[float, ...]], film: float | None
) -> Instrument:
    probes = Probes(space, points, film)
    if space.model.law.is_unsteady:
        return Instrument(probes.names, lambda _: probes.values_now(space), np.transpose)
    return Instrument(probes.names, lambda _: probes.sample(), probes.values)


def _totals(space: Space) -> Instrument:
    names = [f"{name}.total" for name in space.model.law.conserved_names]
    integrate = _integrator(space)
    return Instrument(names, lambda _: integrate(False), np.transpose)


def _extrema(space: Space) -> Instrument:
    stencil, names = space.stencil, space.model.law.primitive_names
    in_use, cell = stencil.in_use(stencil.layout[0]), stencil.point()
    # The primitive depth of dry land is not quite zero.
    primitives = [cell.conserved[0], *cell.primitive[1:]] if cell.law.dries else cell.primitive
    signed = [where(in_use, sign * w, -math.inf) for w in primitives for sign in (-1, 1)]
    call = space.bind(Kernel([], signed, contract=False), space.state)
    series, signs = [f"{k}.{kind}" for k in names for kind in ("min", "max")], [-1, 1] * len(names)

    def sample(_: float) -> Array:
        space.settle()
        return space.largest(call)

    return Instrument(series, sample, lambda rows: (rows * signs).T)


def _summed(comm: MPI.Intracomm, values: Array) -> Array:
    comm.Allreduce(MPI.IN_PLACE, values, MPI.SUM)
    return values
