"""The waves that enter through an edge, for a law whose waves have no closed form.

Their projector is computed with NumPy from the flux Jacobian, and stays fixed for one step.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from parhyp.boundaries import Imposes
from parhyp.equations import Law, Point
from parhyp.equations.fan import states_on_the_way
from parhyp.formulas import Vector, evaluate, weighted_sum
from parhyp.grid import metrics
from parhyp.grid.distributed import Grid
from parhyp.grid.edge_data import EdgeLine, ShapesLine
from parhyp.grid.mesh import Array
from parhyp.kernels import LINE_MARGIN, LineInput
from parhyp.problem import Model

_STILL = 1e-6  # a wave slower than this share of the fastest does not enter


@dataclass(frozen=True)
class EnteringLine(LineInput):
    """The projector onto the entering waves, in the primitives, for one site's unknowns."""

    line: EdgeLine


def entering_part(line: EdgeLine, point: Point, change: Vector) -> Vector:
    """The part of a change of the conserved variables that the entering waves make up."""
    size = len(change)
    entries = EnteringLine(f"the waves at {line.name}", size * size, line.axis, line).read()
    columns = (entries[k::size] for k in range(size))
    return point.conserved_change(weighted_sum(point.primitive_change(change), columns))


class ShapeValues:
    """The array behind a `ShapesLine` on one rank. Without unknowns on the edge, cells serve."""

    def __init__(self, spec: ShapesLine, law: Law, grid: Grid) -> None:
        self.array = np.zeros((spec.channels, len(grid.owned[spec.axis]) + 2 * LINE_MARGIN))
        self._law, self._grid, self._edge = law, grid, spec.line.edge
        sites = (site for site in grid.layout if site.name == spec.line.site.name)
        self._site, self._known = next(sites, grid.layout[0]), np.empty(0)

    def refresh(self, state: Array, medium: Array, new_step: bool) -> None:
        """The arrays may have ghosts, whose lines are needed by formulas that shift."""
        law, grid, axis, site = self._law, self._grid, self._edge.axis, self._site
        if len(self._known) and len(grid.layout) > 1 and not new_step:
            return
        margins = [(state.shape[1 - k] - grid.shape[1 - k]) // 2 for k in range(2)]
        at = (grid.mesh.count(site, axis) - 1) * self._edge.high
        if not 0 <= (at := at - grid.owned[axis].start + margins[axis]) < state.shape[1 - axis]:
            return
        index = grid.layout.index(site)
        w, m = (np.split(x.take(at, 1 - axis).T, len(grid.layout))[index] for x in (state, medium))
        w = w if site.primitive else law.evaluate(law.primitive, m, u=w)
        if not np.array_equal(both := np.concatenate([w, m]), self._known):
            first, self._known = LINE_MARGIN - margins[1 - axis], both
            self.array[:, first : first + w.shape[1]] = self._edge.incoming(law).shapes_at(w, m)


class EnteringValues:
    """The array behind an `EnteringLine` on one rank. `data` is the one behind its edge."""

    def __init__(self, spec: EnteringLine, model: Model, grid: Grid, data: Array) -> None:
        law, self._turning = model.normal_law, model.turning
        self.array = np.zeros((spec.channels, data.shape[1]))
        self._law, self._grid, self._data, self._edge = law, grid, data, spec.line.edge
        self._site = next(site for site in grid.layout if site.name == spec.line.site.name)
        self._known: Array | None = None
        primitive = self._site.primitive
        point = Point(law, law.w if primitive else law.u, law.medium, primitive=primitive)
        points = [point]
        if self._edge.imposes is Imposes.STATE:  # a supersonic stream enters whatever is inside
            outer = self._edge.outer_state(point, law.change, primitive=primitive)
            points = [outer, *states_on_the_way(point, outer, self._edge.axis)]
        elif self._edge.imposes is Imposes.VALUES:  # and a back pressure may drive a shock in
            points.append(self._edge.outer_state(point, law.change))
        self._primitives = Vector(w for each in points for w in each.primitive)

    def refresh(self, state: Array, medium: Array, new_step: bool) -> None:
        law, grid, edge = self._law, self._grid, self._edge
        on_edge = grid.mesh.cells[edge.axis] * edge.high in grid.owned[edge.axis]
        if not on_edge or not (new_step or self._known is None):
            return
        at = [-1 if edge.high else 0]
        inner, medium = (
            grid.view(array, self._site).take(at, axis=-1 - edge.axis) for array in (state, medium)
        )
        inner, medium = (x.reshape(len(x), inner[0].size) for x in (inner, medium))
        columns = slice(LINE_MARGIN, LINE_MARGIN + inner.shape[1])
        data = self._data[1 : 1 + law.size, columns]
        if turning := self._turning:
            angle = self._angle
            inner = np.array(turning.turned("conserved", [*inner], *angle))
            if edge.imposes is Imposes.STATE:
                data = np.array(turning.turned("conserved", [*data], *angle))
            medium = medium if turning.is_isotropic else np.concatenate([medium, angle])
        known = edge.known_at(law, inner, medium, data, primitive=self._site.primitive)
        w = evaluate(self._primitives, known)
        if self._known is None or not np.array_equal(w, self._known):
            states = np.split(w, len(w) // law.size)
            inward = -edge.outward * np.array([law.jacobians(edge.axis, x, medium) for x in states])
            self.array[:, columns] = _projectors(inward).reshape(-1, len(self.array)).T
            self._known = w

    @cached_property
    def _angle(self) -> Array:
        grid, edge = self._grid, self._edge
        lines = np.array(grid.in_use(self._site)[1 - edge.axis])
        index = [np.full(len(lines), grid.mesh.cells[edge.axis] * edge.high), lines]
        normals = metrics.normals(grid.mesh, self._site, edge.axis, index[:: 1 - 2 * edge.axis])
        return metrics.angles(normals, edge.axis)


def _projectors(matrices: Array) -> Array:
    """Onto the eigenvalues above zero, by Newton's iteration for the sign of a matrix.

    Unlike eigenvectors, it stays accurate where speeds coincide, as they do in MHD. Of the matrices
    `[choice, unknown]`, each unknown takes the first with the most such eigenvalues.
    """
    speeds, identity = np.linalg.eigvals(matrices).real, np.eye(matrices.shape[-1])
    fastest = abs(speeds).max(axis=2, keepdims=True) + 1e-100
    best = (speeds > _STILL * fastest).sum(axis=2).argmax(axis=0), np.arange(speeds.shape[1])
    matrices, speeds, fastest = matrices[best], (speeds / fastest)[best], fastest[best]
    enters = speeds > _STILL
    # Cut in the middle of the gap between the waves that enter and the others.
    cut = (np.where(enters, speeds, 3).min(axis=1) + np.where(enters, -3, speeds).max(axis=1)) / 2
    signs, speeds = matrices / fastest[..., None] - cut[:, None, None] * identity, speeds.T - cut
    left = np.flatnonzero(mixed := enters.any(axis=1) & ~enters.all(axis=1))
    while len(left):
        signs[left] = (signs[left] + np.linalg.inv(signs[left])) / 2
        left = left[abs(abs(speeds[:, left]) - 1).max(axis=0) > 1e-12]
        speeds = (speeds + 1 / speeds) / 2
    return np.where(mixed[:, None, None], (identity + signs) / 2, enters[..., None] * identity)
