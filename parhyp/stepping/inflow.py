"""Ghost cells at an inflow or a given gradient that keep a one-step scheme at second order.

The scheme starts from a state that the sources or an earlier sweep have moved, so the ghosts must
move too. And data that are the same at every depth say only what holds on the edge at the start.
"""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from parhyp.boundaries import Edge, Imposes
from parhyp.discretization.discretization import Discretization
from parhyp.equations import Law, Point
from parhyp.formulas import maximum, where
from parhyp.formulas.many_times import is_read
from parhyp.grid.boundary_data import BoundaryData, lines_meeting
from parhyp.grid.ghosts import FilledBy, Outer
from parhyp.grid.mesh import Array
from parhyp.grid.sampling import call_user

_SLOWEST = 0.1  # of the fastest wave; a slower one counts as this fast
_LINEAR = 0.3  # the largest relative change of the wave speed and of each positive quantity


def is_admissible(law: Law, u: Array, medium: Array) -> NDArray[np.bool_]:
    """For conserved states `[variable, ...]`."""
    point = Point(law, law.u, law.medium)
    return np.isfinite(u).all(axis=0) & (law.evaluate([point.admissible], medium, u=u)[0] > 0)


class InflowGhosts:
    """Adjusts the ghosts of `space.stage`. Its methods are collective."""

    def __init__(self, discretization: Discretization) -> None:
        self._space = space = discretization.space
        upwinds = discretization.scheme.upwinds_faces
        edges = [
            _Edge(discretization, edge)
            for edge, rule in space.rules.items()
            if edge.data is not None
            and not edge.condition.reads_inside
            and (
                isinstance(rule, FilledBy)
                or (rule == Outer() and edge.imposes is not Imposes.VALUES)
            )
            and len(space.grid.layout) == 1
            and not edge.is_mapped
            and (edge.varies or edge.gives_gradient or rule != Outer() or not upwinds)
        ]
        self._edges = sorted(edges, key=lambda each: each.axis)
        varies = space.grid.comm.allreduce(sum(each.varies for each in edges))
        self.is_needed = bool(varies)

    def fill_snapshot(self, time: float) -> None:
        """`adjust` reads its ghosts, which a step that starts with the sources is not given."""
        if self._edges:
            self._space.time = time
            self._space.complete(self._space.snapshot)

    def adjust(self, *, has_moved: bool) -> None:
        edges = [each for each in self._edges if each.is_here and (has_moved or each.varies)]
        if edges:
            self._space.deferring_faults(_adjust_in_both_orders, edges, has_moved)


def _adjust_in_both_orders(edges: list["_Edge"], has_moved: bool) -> None:
    """A corner between two of the edges takes the mean, so that no axis leads."""
    meet = edges[0].axis != edges[-1].axis
    before = [each.ghosts.copy() for each in edges if meet]
    for each in edges:
        each.adjust(has_moved)
    if meet:
        first = [each.ghosts.copy() for each in edges]
        for each, old in zip(edges, before, strict=True):
            each.ghosts[...] = old
        for each in reversed(edges):
            each.adjust(has_moved)
        means = [(each.ghosts + one) / 2 for each, one in zip(edges, first, strict=True)]
        for each, mean in zip(edges, means, strict=True):
            each.ghosts[...] = mean


class _Edge:
    """Arrays are `[variable, layer, line]`."""

    def __init__(self, discretization: Discretization, edge: Edge) -> None:
        self._space = space = discretization.space
        self._edge, self.axis, self._rule = edge, edge.axis, space.rules[edge]
        self._upwinds = discretization.scheme.upwinds_faces
        grid, law, along = space.grid, space.model.law, 1 - edge.axis
        mesh, cells = grid.mesh, grid.layout[0]
        lines = images = lines_meeting(grid, edge, cells)
        if mesh.ndim == 2 and not mesh.periodic[along]:  # a corner follows its mirror image
            n = mesh.cells[along]
            images = np.where(lines < 0, -1 - lines, np.minimum(lines, 2 * n - 1 - lines)).clip(
                0, n - 1
            )
        first = grid.owned[along].start - grid.margins[along]
        self._lines, self._images = lines - first, images - first
        self.is_here = (
            len(lines) > 0 and (mesh.cells[self.axis] - 1) * edge.high in grid.owned[self.axis]
        )
        self._data = BoundaryData(space.sampler, edge, cells, images) if self.is_here else None
        self._distances = (np.arange(grid.width)[:, None] + 0.5) * mesh.spacing[self.axis]
        self.varies = self._rule == Outer() and callable(edge.data) and not edge.gives_gradient
        if self.varies and callable(edge.data):
            corner = (np.array([span[edge.high]]) for span in mesh.domain)
            with space.model.rehearsal.undone():
                self.varies = is_read(partial(call_user, edge.data, *corner))

        point = Point(law, law.u, law.medium)
        self._gauges = [point.max_speed(self.axis), *point.positives]
        # The incoming part of a change, each wave over its speed
        self._slowness = law.waves(self.axis) and point.scale_waves(
            self.axis,
            law.change,
            lambda speeds: where(
                edge.outward * speeds < 0,
                1 / maximum(abs(speeds), _SLOWEST * point.max_speed(self.axis)),
                0,
            ),
        )

    @property
    def ghosts(self) -> Array:
        """A view of the stage's, from the edge outward."""
        return self._inward(self._space.stage.array)[:, : self._space.grid.width][:, ::-1]

    def adjust(self, has_moved: bool) -> None:
        assert self._data
        space, width, lines = self._space, self._space.grid.width, self._lines
        stage, start = self._inward(space.stage.array), self._inward(space.snapshot.array)
        ghosts, near = self.ghosts, slice(width, width + 2)
        moved = stage[:, near, lines] - start[:, near, lines] if has_moved else np.zeros((1, 2, 1))
        shift, old = moved[:, :1], ghosts[..., lines]
        source = shift / (space.dt / 2)
        if isinstance(self._rule, FilledBy) or self._edge.gives_gradient:
            depths = np.arange(1, width + 1)[:, None]
            new = start[:, :width][:, ::-1][..., lines] + shift + depths * (shift - moved[:, 1:])
            if not isinstance(self._rule, FilledBy):
                new = self._near(old, new - old)
            elif self._rule.traces:
                new -= self._upstream(new[:, :1], source)
        else:
            count = 1 if not self.varies else 2 if self._upwinds else 3
            data = self._data.at_times([space.time + k * space.dt / 2 for k in range(count)])
            now, changes = data[:, :1], np.diff(data, axis=1)
            is_flat = (abs(ghosts[:, :1, self._images] - now) <= 1e-13 * abs(now)).all(axis=0)
            if self._upwinds:  # the data of the step's middle
                new = np.where(
                    is_flat, data[:, -1:] if self.varies else old, self._near(old, shift)
                )
            elif is_flat.any():
                # Data that jump have no slope, so this is the lesser one of the two half steps.
                slopes = np.concatenate([changes, np.zeros_like(now)], axis=1)
                rate = np.median(slopes, axis=1, keepdims=True) / (space.dt / 2)
                new = self._near(old, shift + is_flat * self._upstream(now, rate - source))
            else:
                new = self._near(old, shift)
        ghosts[..., lines] = new

    def _near(self, state: Array, change: Array) -> Array:
        """The changed ghosts, on the lines where the change is small enough to be linear."""
        assert self._data
        law, medium, new = self._space.model.law, self._data.medium[:, None], state + change
        if not (change.any() and (law.steepens or law.positive_names)):
            return new
        before, after = (law.evaluate(self._gauges, medium, u=u) for u in (state, new))
        return np.where((abs(after - before) <= _LINEAR * before).all(axis=(0, 1)), new, state)

    def _upstream(self, state: Array, rate: Array) -> Array:
        """How much a rate adds to the incoming waves while they travel from the ghosts."""
        assert self._data
        if self._slowness is None:
            return 0 * rate
        law, medium = self._space.model.law, self._data.medium[:, None]
        per_length = law.evaluate(self._slowness, medium, u=state, change=rate)
        return self._distances * np.nan_to_num(per_length, posinf=0, neginf=0)

    def _inward(self, array: Array) -> Array:
        """A view whose layers run from the outermost ghost into the domain."""
        return array.transpose(2, 1 - self.axis, self.axis)[:, :: -self._edge.outward]
