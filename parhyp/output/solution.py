"""The one read interface to a result, be it fresh from a run or loaded from a file."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from mpi4py import MPI

from parhyp.errors import InputError, OutputError, choose
from parhyp.grid.layout import Site, shown
from parhyp.grid.mesh import AXIS_NAMES, Array
from parhyp.output.derived_frame import DerivedFrame
from parhyp.output.files import PathLike
from parhyp.output.frame import Frame, Series, Window
from parhyp.output.geometry import lines_of
from parhyp.output.picture import take_picture
from parhyp.output.shot_gather import ShotGather, shot_gather
from parhyp.parallel import together

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Norms:
    """The mean, the root mean square and the maximum of an error's magnitude."""

    l1: float
    l2: float
    linf: float


class Solution:
    """The state at one time. Arrays are indexed `[j, i]` and are the caller's to keep.

    `at` selects a scheme's other unknowns, such as "nodes". `stopped` is None, or says why the run
    was cut short. `seconds` counts time stepping alone.
    """

    def __init__(self, frame: Frame, *, stopped: str | None = None) -> None:
        self._frame = frame
        self.time = frame.moment.time
        self.steps = frame.moment.steps
        self.seconds = frame.moment.seconds
        self.stopped = stopped
        self.variables = frame.variables

    @property
    def recorded(self) -> tuple[str, ...]:
        """The names that `series` takes, apart from those of derived quantities at probes."""
        derived = self._frame.run.derived
        return tuple(sorted(k for k in self._frame.series() if k.partition("@")[0] not in derived))

    @property
    def x(self) -> Array:
        """The cell centres along x; on a mapped 2D grid, those of all cells."""
        return self.coordinates()[0]

    @property
    def y(self) -> Array:
        """The cell centres along y; on a mapped grid, those of all cells."""
        if self._frame.run.mesh.ndim == 1:
            raise InputError("a 1D solution has no y; use x")
        return self.coordinates()[1]

    def coordinates(self, at: str = "cells", *, local: bool = False) -> tuple[Array, ...]:
        """The positions of the unknowns, `(x,)` or `(x, y)`: all, or those that `local()` gives.

        On a mapped 2D grid, each is an array `[j, i]`.
        """
        site, mesh = self._site(at), self._frame.run.mesh
        window = self._frame.window(site) if local else self._whole(site)
        if self._frame.run.outline.is_mapped:
            return tuple(self._frame.geometry.points(site, lines_of(window)))
        return tuple(mesh.centres(site, axis)[part] for axis, part in enumerate(window[::-1]))

    def local(self, name: str, at: str = "cells") -> Array:
        """This rank's part of a variable. Collective for a derived quantity with a gradient."""
        name, site = self._named(name, at)
        return np.array(DerivedFrame(self._frame, [name], (site,)).read(name, site), dtype=float)

    def gather(self, name: str, at: str = "cells") -> Array:
        """Collective. A variable on the whole grid, on every rank."""
        frame, name, site = self._chosen(name, at)
        with together(frame.comm):
            whole = np.zeros(frame.run.mesh.shape(site))
            for window, values in frame.pieces(name, site):
                whole[window] = values
        # Merging bits, unlike adding numbers, keeps the sign of a zero.
        frame.comm.Allreduce(MPI.IN_PLACE, whole.view(np.uint64), op=MPI.BOR)
        return whole

    def volumes(self) -> Array:
        """Of each cell's fluid on the whole grid: lengths, areas, or with a symmetry volumes."""
        cells = self._site("cells")
        return self._frame.geometry.volumes(cells, lines_of(self._whole(cells)))

    def force(self, name: str) -> tuple[float, ...]:
        """Collective. That of the fluid on an obstacle or a side, `(fx,)` or `(fx, fy)`."""
        with together(self._frame.comm):
            if not (surfaces := self._frame.run.surfaces):
                raise InputError("a force acts on an obstacle or a side, and this run has neither")
            name = choose("obstacle or side", name, surfaces)
        return tuple(self._frame.forces([name])[0].tolist())

    def errors(self, name: str, at: str = "cells") -> Norms:
        """Collective. The distance from the exact solution, as means over the volume."""
        frame, name, site = self._chosen(name, at, exact=True)
        with together(frame.comm):
            values, exact = frame.read(name, site), frame.exact(site)
            if exact is None or name not in exact:
                raise InputError(
                    f"no exact solution is known for {name!r} at {site.name!r}; give the Problem "
                    "exact=... (a file keeps it at 'cells' only)"
                )
            error = np.abs(values - exact[name])
            weights, mesh = np.ones(1), frame.run.mesh
            volume = 0.0
            if not frame.run.outline.is_plain:
                is_blank = frame.is_blank(site, frame.window(site))
                weights = frame.geometry.volumes(site, lines_of(frame.window(site))) * ~is_blank
                error[is_blank], volume = 0, weights.sum()
            elif mesh.power:
                weights = mesh.relative_volumes(site)[frame.window(site)[0]]
            own = (
                (weights * error).sum(),
                (weights * np.square(error)).sum(),
                error.max(initial=0.0),
                volume,
            )
        sums, squares, maxima, volumes = np.transpose(frame.comm.allgather(own))
        count = volumes.sum() or math.prod(frame.run.mesh.shape(site))
        return Norms(
            float(sums.sum() / count), math.sqrt(squares.sum() / count), float(maxima.max())
        )

    def series(self, name: str) -> tuple[Array, Array]:
        """The times and values of a recorded series, from the start of the run up to `time`."""
        return self._series(name)[1]

    def plot(
        self,
        name: str,
        path: PathLike | None = None,
        at: str = "cells",
        *,
        schlieren: bool = False,
        x: float | None = None,
        y: float | None = None,
    ) -> Figure | None:
        """Collective. Draw a variable, save it if `path` is given, and return the figure on rank 0.

        In 2D, `schlieren` shades the gradient, and `x` or `y` cuts along the nearest grid line.
        """
        with together(self._frame.comm):
            name, site = self._named(name, at)
        picture = take_picture(self._frame, name, site, schlieren=schlieren, x=x, y=y)
        figure = None
        with together(self._frame.comm):
            if picture is not None:
                from parhyp.output import plots

                figure = plots.save(plots.draw(picture), path)
        return figure

    def plot_series(self, name: str, path: PathLike | None = None) -> Figure | None:
        """Collective. Like `plot`, for a recorded series."""
        figure = None
        with together(self._frame.comm):
            name, samples = self._series(name)
            if self._frame.comm.rank == 0:
                from parhyp.output import plots

                figure = plots.save(plots.draw_series(name, *samples), path)
        return figure

    def shot_gather(self, name: str, receivers: Iterable[Any] | None = None) -> Any:
        """A variable's series at the probes, as an `xarray.DataArray` over time and receiver.

        `receivers` chooses some probes, by their names or their points.
        """
        xarray, gather = _xarray("shot_gather"), self._shot_gather(name, receivers)
        places = {k: ("receiver", x) for k, x in zip(AXIS_NAMES, gather.points.T, strict=False)}
        coords = {"time": gather.times, "receiver": gather.receivers, **places}
        return xarray.DataArray(gather.values, coords, ("time", "receiver"), gather.name)

    def plot_shot_gather(
        self, name: str, path: PathLike | None = None, receivers: Iterable[Any] | None = None
    ) -> Figure | None:
        """Collective. Like `plot`, for a `shot_gather`: the traces side by side, time downward."""
        figure = None
        with together(self._frame.comm):
            gather = self._shot_gather(name, receivers)
            if self._frame.comm.rank == 0:
                from parhyp.output import plots

                figure = plots.save(plots.draw_shot_gather(gather), path)
        return figure

    def to_xarray(self, at: str = "cells") -> Any:
        """Collective. Every variable on the whole grid as an `xarray.Dataset`, on every rank."""
        with together(self._frame.comm):
            xarray = _xarray("to_xarray")
        run = self._frame.run
        axes: dict[str, Any] = dict(zip(AXIS_NAMES, self.coordinates(at), strict=False))
        dimensions = list(reversed(axes))
        if axes["x"].ndim == 2:
            dimensions = ["j", "i"]
            axes = {name: (dimensions, x) for name, x in axes.items()}
        names = [k for k in self.variables if k not in run.maps or self._site(at) == run.layout[0]]
        return xarray.Dataset(
            {name: (dimensions, self.gather(name, at)) for name in names},
            coords={**axes, "time": self.time},
            attrs={"steps": self.steps},
        )

    def __repr__(self) -> str:
        run = self._frame.run
        parts = [
            f"{'x'.join(map(str, run.mesh.cells))} cells at t = {self.time:g} "
            f"after {self.steps} steps",
            f"variables {', '.join(self.variables)}",
            f"at {', '.join(site.name for site in shown(self._frame.sites))}",
        ]
        if self.stopped:
            parts.append(f"stopped: {self.stopped}")
        return f"<Solution on {'; '.join(parts)}>"

    def _named(self, name: str, at: str) -> tuple[str, Site]:
        site = self._site(at)
        return self._frame.run.choose(name, site), site

    def _chosen(self, name: str, at: str, *, exact: bool = False) -> tuple[Frame, str, Site]:
        """Collective. A frame that can read the variable, and what the names mean."""
        with together(self._frame.comm):
            name, site = self._named(name, at)
        return DerivedFrame(self._frame, [name], (site,), exact=exact), name, site

    def _whole(self, site: Site) -> Window:
        return tuple(slice(0, count) for count in self._frame.run.mesh.shape(site))

    def _site(self, at: str) -> Site:
        return self._frame.run.site(at)

    def _shot_gather(self, name: str, receivers: Iterable[Any] | None) -> ShotGather:
        run = self._frame.run
        return shot_gather(run, run.choose(name), receivers, self.series)

    def _series(self, name: str) -> tuple[str, tuple[Array, Array]]:
        recorded = self._frame.series(str(name)) or self._read_by(str(name))
        recorded = recorded or self._frame.series()  # all, for a misspelling
        if not recorded:
            raise InputError(
                f"there is no series {name!r}, as this run recorded none; ask it for probes, "
                "totals, extrema or forces"
            )
        run = self._frame.run
        derived = [f"{k}@{probe}" for probe in run.settings.get("probes", ()) for k in run.derived]
        name = choose("series", name, dict.fromkeys([*recorded, *derived]))
        if name in recorded:
            times, values = recorded[name]
            return name, (np.array(times, dtype=float), np.array(values, dtype=float))
        variable, _, probe = name.partition("@")
        quantity = run.quantity(variable)
        given = {r: recorded[f"{r.name}@{probe}"][1] for r in quantity.readings}
        times = np.array(recorded[f"{run.primitive[0]}@{probe}"][0], dtype=float)
        return name, (times, quantity.values(given, times.shape))

    def _read_by(self, name: str) -> Series:
        """The series that a derived quantity at a probe is computed from, if the name is one."""
        run, (variable, _, probe) = self._frame.run, name.partition("@")
        primitives = run.primitive if variable in run.derived else ()
        return {k: x for w in primitives for k, x in self._frame.series(f"{w}@{probe}").items()}


def _xarray(user: str) -> Any:
    try:
        import xarray
    except ImportError:
        raise OutputError(f"{user} needs the package xarray; install it") from None
    return xarray
