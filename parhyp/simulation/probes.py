"""The solution at chosen points, interpolated from the unknowns around each."""

from collections.abc import Mapping

import numpy as np
from mpi4py import MPI

from parhyp.discretization.space import Space
from parhyp.equations import Point
from parhyp.grid.layout import tensor_layout
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput, Input, Kernel
from parhyp.output.quantities import MEDIUM, Quantity, Reading, record
from parhyp.parallel import together
from parhyp.simulation.gauges import Gauges
from parhyp.simulation.probe_places import places_in_box
from parhyp.simulation.probe_weights import Action, ProbeWeights


class Probes:
    """Creating them and `sample` are collective.

    Ranks share the raw unknowns, not partial sums, so the values do not depend on the rank count.
    Those are held as `[along x, (along y,) probe, variable]`.
    """

    def __init__(
        self, space: Space, points: Mapping[str, tuple[float, ...]], film: float | None = None
    ) -> None:
        grid, sampler = space.grid, space.sampler
        self._grid, self._law, self._state = grid, sampler.law, space.state
        law, recorded = self._law, record(sampler.law, film)
        # Quantities that the primitives determine are computed when their series is read.
        quantities = {name: Quantity(recorded, name) for name in law.derived}
        self._quantities = {k: q for k, q in quantities.items() if not q.needs_only_primitives}
        variables = dict.fromkeys([*law.primitive_names, *law.conserved_names, *self._quantities])
        self.names = [f"{variable}@{probe}" for variable in variables for probe in points]

        positions = np.array(list(points.values())).T
        with_nodes = set(tensor_layout(grid.mesh.ndim)) <= set(grid.layout)
        with together(grid.comm):
            places = places_in_box(grid.mesh, points)
            self._weights = weights = ProbeWeights(grid.mesh, places, with_nodes, sampler.pointwise)
        self._locate()
        self._unknowns = around = np.zeros((*self._sources.shape, law.size))
        self._positions, self._medium_here = positions, np.zeros((len(law.fields), len(points)))
        self._calls: list[Action] = []
        self._medium_readings: dict[Reading, Array] = {}
        if law.fields:
            self._medium, self._here = np.zeros((2, *self._sources.shape, len(law.fields)))
            self._medium_interpolation = weights.bind(self._medium)
            self._read_medium(space)
            if any(field.in_conserved for field in law.fields):
                around = self._in_own_medium()
        calls, self._interpolated = weights.bind(around)
        self._calls += calls
        self._around = around.reshape(-1, law.size)
        self._own = space.resident.interpolation(positions) if space.resident else None
        self._gauges, self._bottom = None, None
        if law.dries:
            heights = None
            for k, field in enumerate(law.fields):
                if field.driving_axes:
                    self._bottom, heights = Reading(MEDIUM + field.name), self._medium[..., k]
            sloped = any(law.reads_slopes(formula) for formula in law.derived.values())
            self._gauges = Gauges(weights, around, heights, film if sloped else None)

    def sample(self) -> Array:
        """`[probe, variable, channel]`: the value, its slopes, and that of the probe's own cell."""
        if self._own:
            return self._own()
        self._collect(self._state, self._unknowns)
        for call in self._calls:
            call()
        own_cell = self._around.take(self._homes, axis=0)
        sample = np.concatenate([self._interpolated, own_cell[..., None]], axis=-1)
        return self._gauges.mended(sample) if self._gauges else sample

    def values(self, samples: Array) -> Array:
        """`[name, instant]`, from that many samples."""
        law, here = self._law, self._medium_here[..., None]
        channels = np.ascontiguousarray(samples.T)
        if self._own:  # a resident gives the primitives of a linear law
            channels = np.array([law.evaluate(law.conserved, here, w=x) for x in channels])
            channels = channels[[*range(len(channels)), 0]]
        u, *slopes, own_cell = channels[: law.ndim + 2]
        w = law.evaluate(law.primitive, here, u=u)
        positives = w[[law.primitive_names.index(name) for name in law.positive_names]]
        if not (admissible := np.isfinite(w).all(axis=0) & (positives > 0).all(axis=0)).all():
            u = np.where(admissible, u, own_cell)
            w = law.evaluate(law.primitive, here, u=u)
        found = dict(zip(law.primitive_names + law.conserved_names, [*w, *u], strict=True))

        given = self._medium_readings | {Reading(name): x for name, x in found.items()}
        if self._bottom:  # what lies between the level and the depth
            given[self._bottom] = channels[-1, 0] - u[0]
        changes = Point(law, law.u, law.medium).primitive_change(law.change)
        for axis, slope in enumerate(slopes):
            names = [
                r.name for q in self._quantities.values() for r in q.readings if r.axis == axis
            ]
            read = {k: x for k, x in zip(law.primitive_names, changes, strict=True) if k in names}
            rises = law.evaluate(read.values(), here, u=u, change=slope)
            given |= {Reading(name, axis): x for name, x in zip(read, rises, strict=True)}
        found |= {name: q.values(given, u.shape[1:]) for name, q in self._quantities.items()}
        return np.concatenate(list(found.values()))

    def values_now(self, space: Space) -> Array:
        """Collective. `[name]`, in a medium that has changed."""
        self._read_medium(space)
        return self.values(self.sample()[None])[:, 0]

    def _locate(self) -> None:
        """Find each unknown among the rows of variables in this rank's arrays."""
        grid, weights = self._grid, self._weights
        cells = [k - own.start for k, own in zip(weights.cells, grid.owned, strict=False)]
        places = {s.places: k for k, s in reversed(list(enumerate(grid.layout))) if not s.primitive}
        site = np.array([places.get(s.places, 0) for s in tensor_layout(len(cells))])[weights.sites]
        (i, j, *_), (ny, nx) = (*cells, 0), grid.shape
        i, j, site = (
            np.where(weights.used, k, np.broadcast_to(k, site.shape)[weights.homes])
            for k in (i, j, site)
        )
        owned = (i >= 0) & (i < nx) & (j >= 0) & (j < ny)
        self._sources, self._foreign = owned * ((j * nx + i) * len(grid.layout) + site), ~owned
        self._homes = np.ravel_multi_index(weights.homes, self._sources.shape)

    def _collect(self, array: Array, out: Array) -> None:
        """Collective. The unknowns of all probes, on every rank."""
        array.reshape(-1, out.shape[-1]).take(self._sources, axis=0, out=out, mode="clip")
        if self._grid.comm.size > 1:
            out[self._foreign] = 0
            self._grid.comm.Allreduce(MPI.IN_PLACE, out.view(np.uint64), MPI.BOR)

    def _in_own_medium(self) -> Array:
        """Have the unknowns converted to their probe's medium, as the primitives are continuous."""
        law, out = self._law, np.zeros_like(self._unknowns)
        given = {"state": self._unknowns, "medium": self._medium, "here": self._here}
        arrays: dict[Input, Array] = {
            GridInput(k, x.shape[-1]): x.reshape(1, -1, x.shape[-1]) for k, x in given.items()
        }
        u, there, own = (spec.read() for spec in arrays)
        kernel = Kernel(Point(law, u, there).within(own).conserved, contract=False)
        shape = (1, self._sources.size)
        self._calls.append(kernel.bind(shape, arrays, out.reshape(*shape, law.size)))
        return out

    def _read_medium(self, space: Space) -> None:
        """A bottom is interpolated like the depth, so that their sum is level beside a step."""
        with together(self._grid.comm):
            self._medium_here = space.sampler.medium(*self._positions)
        self._here[...] = self._medium_here.T
        self._collect(space.medium, self._medium)
        calls, interpolated = self._medium_interpolation
        for call in calls:
            call()
        readings = self._medium_readings
        for k, field in enumerate(self._law.fields):
            value, *slopes = interpolated[:, k].T[..., None]
            name, is_bottom = MEDIUM + field.name, field.driving_axes and not field.in_waves
            readings[Reading(name)] = value if is_bottom else self._medium_here[k, :, None]
            readings |= {Reading(name, axis): slope for axis, slope in enumerate(slopes)}
