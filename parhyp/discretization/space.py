"""The arrays behind a `Stencil` on one rank, and kernels bound to them."""

from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.boundaries import Edge
from parhyp.discretization.band import ZONES, Supplier, first_unused, zones
from parhyp.discretization.entering import EnteringLine, EnteringValues, ShapeValues
from parhyp.discretization.geometry import Coordinate
from parhyp.discretization.mapped import Metric
from parhyp.discretization.matched_layers import FASTEST_DECAY, Damping, fastest_decay
from parhyp.discretization.medium import Medium
from parhyp.discretization.metric_values import MetricValues
from parhyp.discretization.resident import Resident
from parhyp.discretization.rings import Rings, RingWeights
from parhyp.discretization.stencil import CLOCK, MEDIUM_JUMPS, Field, Stencil
from parhyp.grid import metrics
from parhyp.grid.distributed import Ghosted
from parhyp.grid.edge_data import EdgeLine, EdgeValues, ShapesLine
from parhyp.grid.ghosts import GhostFiller, GhostRule
from parhyp.grid.layout import Site
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import Sampler
from parhyp.kernels import LINE_MARGIN, Call, GridInput, Input, Kernel, Output
from parhyp.parallel import together


def _clock_entry(index: int) -> Any:
    return property(
        lambda space: space._clock[index], lambda space, x: space._clock.__setitem__(index, x)
    )


class Space:
    """A problem on a grid. Creating one is collective.

    `state` holds the solution. Stencils read its copies with ghosts: the `snapshot` from the start
    of a step, and a `stage` within it.
    """

    dt, time_scale = map(_clock_entry, range(1, CLOCK.channels))

    def __init__(
        self, stencil: Stencil, sampler: Sampler, ghost_rule: Callable[[Edge], GhostRule]
    ) -> None:
        self.stencil, self.model, self.sampler = stencil, stencil.model, sampler
        self.grid = grid = sampler.grid
        self.rules = {edge: ghost_rule(edge) for edge in self.model.edges}
        self._state, self.snapshot = grid.zeros(), Ghosted(grid, grid.channels)
        self.resident: Resident | None = None
        self.band: Supplier | None = None
        self.is_behind = False  # whether the state lacks the resident's last steps
        self.needs_snapshot = True  # a resident does not, so only what compares steps does
        self.fault: Exception | None = None
        self.has_checked_sources = False  # their first values are input, and must be finite
        self.feeding: Array = np.zeros(())  # the point sources' largest rates, until it is reset
        self.stop_request = 0  # any rank may raise this at any time
        self.agreed_stop = 0  # its largest value over the ranks, at the last check

        self.arrays: dict[Input, Array] = {}
        self._fields: dict[Field, Ghosted] = {}
        self._edge_values: list[EdgeValues] = []
        self._entering: list[EnteringValues] = []
        self._shapes: list[ShapeValues] = []
        self.array(CLOCK)[0] = self.model.t_start
        self._clock: Any = self.array(CLOCK).data
        self.time_scale = 1.0
        self._describe_geometry()
        self._metrics, sizes = MetricValues(sampler, self.rules), None
        if grid.mesh.mapping:
            with together(grid.comm):
                metrics.check_map(grid.mesh, grid.in_use(stencil.cells))
                sizes = self._metrics.sizes if len(grid.layout) > 1 else None
        self.medium, self._medium = grid.zeros(0), None
        if stencil.law.fields:
            field = self.field(stencil.auxiliary)
            jumps = self.field(MEDIUM_JUMPS) if stencil.law.wave_medium else None
            self._medium = Medium(stencil, sampler, self.rules, field, jumps, self.arrays, sizes)
            self.medium = field.interior
        self._is_unsteady, self._is_divided = stencil.law.is_unsteady, grid.comm.size > 1
        self.on_new_medium: Callable[[], object] = lambda: None  # collective
        with together(grid.comm):
            self.filler = GhostFiller(sampler, self.rules, sizes=sizes)

    @property
    def state(self) -> Array:
        if self.is_behind:
            self.settle()
        return self._state

    def settle(self) -> None:
        """Bring the state up to date, for what holds on to its array."""
        if self.is_behind and self.resident:
            self.is_behind = False
            self.resident.write_state()

    @property
    def time(self) -> Any:
        return self._clock[0]

    @time.setter
    def time(self, time: float) -> None:
        """Collective if parameters vary in time, as the medium follows."""
        self._clock[0] = time
        if self._is_unsteady:
            self.move_medium(time)

    def clear_solids(self) -> None:
        """Set the unknowns that obstacles leave unused to NaN."""
        for site in self.grid.shown if self.grid.mesh.cuts else ():
            self.grid.view(self._state, site)[:, ~self.is_in_use(site)] = np.nan

    def is_in_use(self, site: Site) -> Any:
        """For each unknown in a `view` of the site, whether obstacles leave it a state."""
        if not self.grid.mesh.cuts:
            return np.True_
        (columns, rows), margin = map(len, self.grid.in_use(site)), self.grid.width
        starts = product(*(range(margin - place.on_face, margin + 1) for place in site.places))
        touching = [self.array(ZONES)[j : j + rows, i : i + columns, 0] for i, j in starts]
        return np.max(touching, axis=0) < first_unused(site)

    def move_medium(self, time: float) -> None:
        """Collective. Take the parameters at this time, until `time` is next set."""
        if self._medium and self._is_unsteady and time != self.sampler.time:
            self.sampler = self.sampler.at(time)
            self._medium.update(self.sampler, self.deferring_faults)
            self.on_new_medium()

    @cached_property
    def stage(self) -> Ghosted:
        """Collective at first use."""
        return Ghosted(self.grid, self.grid.channels)

    def field(self, field: Field) -> Ghosted:
        """Collective at first use."""
        if field not in self._fields:
            self._fields[field] = Ghosted(self.grid, field.channels)
            if field.blank:
                self._fields[field].array[...] = field.blank
        return self._fields[field]

    def array(self, spec: Input) -> Array:
        """Collective at first use. The array that kernels read as this input."""
        if isinstance(spec, Field):
            return self.field(spec).array if spec.exchanged else self.field(spec).interior
        if spec not in self.arrays and isinstance(spec, EdgeLine):
            with together(self.grid.comm):
                self._edge_values.append(EdgeValues(spec, self.sampler))
            self.arrays[spec] = self._edge_values[-1].array
        if spec not in self.arrays and type(spec) is GridInput:
            self.arrays[spec] = (
                zones(self.grid) if spec == ZONES else self.grid.zeros(spec.channels)
            )
        if spec not in self.arrays and isinstance(spec, Metric):
            self.arrays[spec] = self._metrics.array(spec)
        if spec not in self.arrays and isinstance(spec, Coordinate):
            mesh, axis = self.grid.mesh, spec.axis
            x = mesh.coordinate(axis, self._line_indices(axis), spec.offset)
            self.arrays[spec] = x.clip(*mesh.domain[axis])[None]
        if spec not in self.arrays and isinstance(spec, Rings | RingWeights):
            self.arrays[spec] = spec.values(self.grid.mesh, self._line_indices(spec.axis))
        if spec not in self.arrays and isinstance(spec, Damping):
            indices = self._line_indices(spec.axis)
            with together(self.grid.comm):
                self.arrays[spec] = spec.values(self.model, self.sampler, indices)
        if spec not in self.arrays and spec == FASTEST_DECAY:
            with together(self.grid.comm):
                self.arrays[spec] = fastest_decay(self.model, self.sampler)
        if spec not in self.arrays and isinstance(spec, EnteringLine):
            values = EnteringValues(spec, self.model, self.grid, self.array(spec.line))
            self._entering.append(values)
            self.arrays[spec] = values.array
        if spec not in self.arrays and isinstance(spec, ShapesLine):
            self._shapes.append(ShapeValues(spec, self.model.law, self.grid))
            self.arrays[spec] = self._shapes[-1].array
        return self.arrays.setdefault(spec, np.zeros(spec.channels))

    def prepare(self, kernel: Kernel) -> None:
        """Collective. Make the kernel's arrays, after which a rank can bind it alone."""
        for spec in kernel.inputs:
            if spec != self.stencil.unknowns:
                self.array(spec)

    def bind(
        self,
        kernel: Kernel,
        state: Array,
        out: Output | None = None,
        arrays: Mapping[Any, Array] = {},
        rows: slice | None = None,
    ) -> Call:
        """Collective. Tie a kernel to this state, to these arrays, and otherwise to our own.

        With `rows`, the window is those rows alone, and `out` has only as many.
        """
        given = {self.stencil.unknowns: state, **arrays}
        inputs = {x: given[x] if x in given else self.array(x) for x in kernel.inputs}
        return kernel.bind(self.grid.shape, inputs, out, rows)

    def largest(self, call: Call) -> Array:
        """Collective. Run a kernel, and return its maxima over all ranks."""
        maxima = call.maxima()
        self.share_maxima(maxima)
        return maxima

    def share_maxima(self, values: Array) -> None:
        """Collective. Replace each value by the largest of all ranks."""
        if self._is_divided:
            self.grid.comm.Allreduce(MPI.IN_PLACE, values, MPI.MAX)

    def load(self, ghosted: Ghosted, values: Array, *, boundary: bool = True) -> None:
        """Collective. Copy the values, and complete them or merely exchange their ghosts."""
        ghosted.interior[...] = values
        self.complete(ghosted) if boundary else ghosted.exchange()

    def load_inside(self, values: Array | None = None) -> None:
        """Collective. Make the `stage` fit for formulas that read no ghost beyond the boundary."""
        if values is not None:
            self.stage.interior[...] = values
        self.stage.exchange()
        self.refresh_edges(self.stage.interior)

    def complete(self, ghosted: Ghosted) -> None:
        """Collective. Bring the ghosts and the boundary data in line with the interior."""
        ghosted.exchange()
        if self.rules:
            self.deferring_faults(self.filler.fill, ghosted.array, self.time)
            self.refresh_edges(ghosted.interior)

    def refresh_edges(self, state: Array) -> None:
        for shapes in self._shapes:
            self.deferring_faults(
                shapes.refresh, *self._with_ghosts(state), state is self.snapshot.interior
            )
        for values in self._edge_values:
            self.deferring_faults(values.refresh, self.time, self.time_scale, state)
        for waves in self._entering:
            self.deferring_faults(
                waves.refresh, state, self.medium, state is self.snapshot.interior
            )

    def _with_ghosts(self, state: Array) -> tuple[Array, Array]:
        """The state and the medium, with their ghosts if the state has any."""
        for ghosted in (self.snapshot, vars(self).get("stage")):
            if ghosted and state is ghosted.interior:
                medium = self._fields.get(self.stencil.auxiliary)
                return ghosted.array, medium.array if medium else ghosted.array[..., :0]
        return state, self.medium

    def deferring_faults(self, action: Callable[..., Any], *args: Any) -> None:
        """Run something that calls a user's function in the middle of a step.

        Raising on one rank would leave the others waiting. The fault is kept, and raised on all
        ranks when they next meet.
        """
        if self.fault is None:
            try:
                action(*args)
            except Exception as error:
                self.fault = error

    def _describe_geometry(self) -> None:
        geometry, mesh = self.stencil.geometry, self.grid.mesh
        self.arrays[geometry.cells_per_length] = 1 / np.array(mesh.spacing)
        for line, n in zip(geometry.indices, mesh.cells, strict=True):
            index = self._line_indices(line.axis)
            self.arrays[line] = np.array([index, n - index])

    def _line_indices(self, axis: int) -> Array:
        owned = self.grid.owned[axis]
        return np.arange(owned.start - LINE_MARGIN, owned.stop + LINE_MARGIN, dtype=float)
