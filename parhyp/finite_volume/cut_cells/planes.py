"""A plane of the primitives in each cell of a patch, and Hancock's half step of those planes."""

from functools import reduce
from operator import and_, or_
from typing import NamedTuple

import numpy as np

from parhyp.boundaries import Imposes
from parhyp.discretization.space import Space
from parhyp.equations import Law, Point
from parhyp.equations.weight import weight_of
from parhyp.finite_volume.cut_cells.rows import Rows, parts
from parhyp.finite_volume.riemann.jumps import is_strong_jump
from parhyp.finite_volume.tracers import Tracers
from parhyp.formulas import Formula, Vector, maximum, minimum, weighted_sum, where
from parhyp.grid.cuts import Indices
from parhyp.grid.mesh import Array
from parhyp.grid.patch import Faces, Patch

_SLACK = 0.05  # of the range around a cell at a wall, by which its plane may pass that range
_FLAT = 1e-4  # of a parameter: a variation that limits no plane, as round-off would decide
_KEPT = 0.1  # of each positive quantity


class Plane(NamedTuple):
    """The primitives and then the medium."""

    law: Law
    centre: Vector
    gradient: list[Vector]
    is_in_shock: Formula

    def point(self, offset: Vector | None = None) -> Point:
        """That far from the centroid, unless the state there would not be admissible."""
        own = _point(self.law, self.centre)
        if offset is None:
            return own
        there = _point(self.law, self.centre + weighted_sum(offset, self.gradient))
        return there.where(there.admissible, own)


class Planes:
    """Made by `update` from `state` and `medium`. Where `sloped` is 0 they are flat."""

    def __init__(self, patch: Patch, space: Space) -> None:
        self.patch, self._space, model = patch, space, space.model
        self._model, law = model, model.law
        self._is_carrier = Vector(field.is_carrier for field in law.fields)
        self._on_faces: list[tuple[Faces, Array]] = []  # the medium there
        self._sampled: float | None = None
        self.state, self.medium = (np.zeros((patch.size, len(x))) for x in (law.u, law.medium))
        self.sloped, self.delay = np.ones(patch.size), np.zeros(1)
        rows = Rows(patch.size)
        cell = Point(law, rows.read(self.state), rows.read(self.medium))
        self._convert, self.values = rows.compiled([*cell.primitive, *cell.medium])

        rows = Rows(patch.size)
        plane = self._limited(rows)
        cell, [delay] = plane.point(), rows.scalars(self.delay)
        rises = [(slope[: law.size], slope[law.size :]) for slope in plane.gradient]
        # In a ring, the hoop flux over the radius acts in a cell, and the radial flux spreads out.
        [per_radius] = rows.read(patch.per_radius) if model.power else [0]
        pull = per_radius * cell.at(model.hoop_flux) + self._weight(cell)
        rate = (
            pull
            - per_radius * cell.flux(1)
            - sum(cell.flux_rise(k, *x) for k, x in enumerate(rises))
        )
        later = cell.with_primitives(cell.primitive + delay * cell.primitive_change(rate))
        middle = later.where(reduce(and_, later.positives > _KEPT * cell.positives, True), cell)
        within = per_radius * middle.at(model.hoop_flux) + self._weight(middle)
        within += sum(middle.state_product(k, rise) for k, (rise, _) in enumerate(rises))
        own = [
            *middle.primitive,
            *middle.medium,
            *plane.gradient[0],
            *plane.gradient[1],
            plane.is_in_shock,
        ]
        slopes = (x for rise in rises for x in cell.conserved_change(*rise))
        self._limit, self._rows = rows.compiled([*own, *within, *slopes])
        # The terms that act within a cell, and the gradient of the conserved variables
        self.within, *self.slopes = np.split(self._rows[:, len(own) :], 3, axis=1)

    def update(self) -> None:
        self._convert()
        self._limit()
        if self._sampled != (sampler := self._space.sampler).time:
            self._sampled = sampler.time
            for faces, medium in self._on_faces:
                medium[...] = sampler.medium(*faces.positions.T).T

    def at(self, rows: Rows, faces: Faces) -> tuple[Point, Formula]:
        """The cells' states on these faces, and whether they are in a shock.

        A field such as a velocity is sampled there, as any plane would give it a false divergence.
        """
        plane = self._read(rows, faces.cells)
        point = plane.point(rows.read(faces.offsets))
        if any(flag.value for flag in self._is_carrier):
            self._on_faces.append((faces, np.zeros((len(faces.cells), len(point.medium)))))
            medium = where(self._is_carrier, rows.read(self._on_faces[-1][1]), point.medium)
            point = Point(point.law, point.primitive, medium, primitive=True)
        return point, plane.is_in_shock

    def _read(self, rows: Rows, cells: Indices) -> Plane:
        """Those of these cells, after the `delay`."""
        values, size = rows.fetch(self._rows, cells), self.values.shape[1]
        centre, *gradient = parts(values[: 3 * size], size)
        return Plane(self._model.law, centre, gradient, values[3 * size] > 0)

    def _limited(self, rows: Rows) -> Plane:
        """Halfway to each neighbour it stays within their range: Barth and Jespersen (1989)."""
        patch, law, size = self.patch, self._model.law, self.values.shape[1]
        own, around = rows.read(self.values), parts(rows.fetch(self.values, patch.around), size)
        gradient = self._level_at_outflows(rows, fitted_gradient(rows, patch, own, around))
        steps = parts(
            rows.read(patch.steps(np.arange(patch.size)[:, None], patch.around)[0] / 2), 2
        )
        rises = [weighted_sum(step, gradient) for step in steps]
        up, down = maximum(own, *around) - own, own - minimum(own, *around)
        # A cell at a wall holds the extreme of anything that has a slope there.
        at_wall = np.bincount(patch.faces.cells, patch.twins < 0, patch.size) > 0
        is_free = Vector(k not in Tracers(law).indices and law.size > 1 for k in range(size))
        slack = _SLACK * rows.read(at_wall)[0] * is_free * (up + down)
        slack += _FLAT * Vector(k >= law.size for k in range(size)) * abs(own)
        share = rows.read(self.sloped)[0]
        for room, wanted in (up + slack, maximum(*rises)), (down + slack, -minimum(*rises)):
            share = minimum(share, where(wanted > room, room / wanted, 1))
        share = where(Vector([*0 * law.w, *self._is_carrier]), 1, share)
        cell = _point(law, own)
        jumps = (is_strong_jump(cell, _point(law, other), 0) for other in around)
        return Plane(
            law, own, [share * slope for slope in gradient], where(reduce(or_, jumps), 1, 0)
        )

    def _level_at_outflows(self, rows: Rows, gradient: list[Vector]) -> list[Vector]:
        """Without its part across such a side. The waves that enter would feed on that slope."""
        patch, faces = self.patch, self.patch.faces
        kept = np.tile(np.eye(2), (patch.size, 1, 1))
        edges = [
            e for e in self._model.edges if e.imposes is Imposes.GRADIENT and not e.gives_gradient
        ]
        for edge in edges:
            own = faces.part(patch.is_on_side & (faces.kinds == -1 - 2 * edge.axis - edge.high))
            own = own.part(edge.covers(*own.positions.T))
            along = np.eye(2) - own.normals[:, :, None] * own.normals[:, None]
            is_corner = (kept[own.cells] != np.eye(2)).any(axis=(1, 2), keepdims=True)
            kept[own.cells] = np.where(is_corner, 0, along)
        return (
            [weighted_sum(row, gradient) for row in parts(rows.read(kept), 2)]
            if edges
            else gradient
        )

    def _weight(self, point: Point) -> Formula:
        weight = weight_of(point.law)
        return sum(map(point.at, weight.rates)) if weight else 0


def fitted_gradient(rows: Rows, patch: Patch, own: Vector, around: list[Vector]) -> list[Vector]:
    weights = parts(rows.read(patch.gradient_weights), len(around))
    return [weighted_sum(along, (other - own for other in around)) for along in weights]


def _point(law: Law, values: Vector) -> Point:
    return Point(law, values[: law.size], values[law.size :], primitive=True)
