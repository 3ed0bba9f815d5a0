"""The low-pass filter of Hasan and Zeng, section 3.4.

Its equations are solved for the change that it makes, so a uniform state stays exactly uniform.
"""

from dataclasses import dataclass
from functools import cached_property

from parhyp.discretization.closures import (
    from_inside,
    one_sided,
    with_given_changes,
    with_symmetric_changes,
)
from parhyp.discretization.lines import Line, lines_along, pairs_along
from parhyp.discretization.passes import Load, Passes, correction
from parhyp.discretization.stencil import BySite, Stencil
from parhyp.discretization.tridiagonal import Band
from parhyp.finite_volume.positivity import face_share, keeps_enough
from parhyp.formulas import Vector, minimum, weighted_sum, where
from parhyp.grid.layout import Site
from parhyp.schemes.compact.lines import LineSystem

_CELL_BAND = Band(3 / 10, closure=(0.0,) * 3, step=2)  # the left sides of (3.15) and (3.18)
_EIGHTH_DIFFERENCE = {1: 92.5, 2: -48, 3: 12.5, 4: -3}  # the two sides of (3.16) differ by μ times
_NODE_CLOSURE = {1: 1 / 3, 2: -3 / 5, 3: 19 / 30, 4: -3 / 10, 5: 1 / 30}  # (3.19)


@dataclass(frozen=True)
class Filter:
    """One pass along one axis: a solve for the averages, then one for the nodes.

    The rows (3.18) let the totals drift. With safeguards, the averages change by differences of
    fluxes instead, which gives (3.15) again. There are none through the three faces nearest to a
    side, as the one-sided difference of (3.18) amplifies the waves that reflect there.
    """

    stencil: Stencil
    axis: int
    mu: float
    safeguards: bool

    def passes(self) -> Passes:
        """What a boundary prescribes stays as it is. The closures read nothing beyond it."""
        stencil, changes = self.stencil, {**self._average_changes, **self._nodes.solution}
        for node, average in pairs_along(stencil, self.axis).items() if self._limits else ():
            changes[node.name] = self._admissible_node_change(node, average, changes)
        allowed = with_symmetric_changes(stencil, with_given_changes(stencil, changes, 0))
        filtered = {name: state + allowed[name] for name, state in stencil.state.items()}
        solves = [*self._averages.passes(), *self._nodes.passes()]
        return [Load(boundary=False), *solves, *correction(stencil, filtered)]

    @property
    def _limits(self) -> bool:
        return self.safeguards and bool(self.stencil.law.positive_names)

    @cached_property
    def _averages(self) -> LineSystem:
        state, pairs = self.stencil.state, pairs_along(self.stencil, self.axis).items()
        if self.safeguards:
            sides = {node.name: self._flux_side(state[average.name]) for node, average in pairs}
        else:
            sides = {average.name: self._cell_side(state[average.name]) for _, average in pairs}
        return LineSystem(self.stencil, "filter of averages", self.axis, _CELL_BAND, sides)

    @cached_property
    def _average_changes(self) -> BySite:
        solution = self._averages.solution
        if not self.safeguards:
            return solution
        fluxes = {
            average.name: self._admissible_flux(average, solution[node.name])
            for node, average in pairs_along(self.stencil, self.axis).items()
        }
        return {name: flux.shift(self.axis, 1) - flux for name, flux in fluxes.items()}

    @cached_property
    def _nodes(self) -> LineSystem:
        stencil, axis = self.stencil, self.axis
        changes, pairs = self._average_changes, pairs_along(stencil, axis)
        sides = {
            node.name: self._node_side(line, changes[pairs[node].name])
            for node, line in lines_along(stencil, stencil.state, axis).items()
        }
        return LineSystem(
            self.stencil, "filter of nodes", axis, Band(105 * self.mu - 0.5, (0.0, 0.0)), sides
        )

    def _admissible_flux(self, average: Site, flux: Vector) -> Vector:
        """The flux where both its cells bear it, else that of plain diffusion."""
        if not self._limits:
            return flux
        axis, cell = self.axis, self.stencil.point(average.name)
        diffusion = (cell.conserved - cell.conserved.shift(axis, -1)) / 4
        share = face_share(cell, axis, -2 * flux, 2 * flux.shift(axis, 1))
        return where(self.stencil.is_inner(axis), where(share == 1, flux, diffusion), 0)

    def _admissible_node_change(self, node: Site, average: Site, changes: BySite) -> Vector:
        """The change, unless it ends far below the averages beside the node; then their mean."""
        stencil, axis, u = self.stencil, self.axis, self.stencil.state[node.name]
        cell = stencil.point(average.name, stencil.state[average.name] + changes[average.name])
        (below, above), positives = (
            from_inside(stencil, axis, values.shift(axis, -1), values)
            for values in (cell.conserved, cell.positives)
        )
        filtered = stencil.point(node.name, u + changes[node.name])
        harmless = keeps_enough(filtered, minimum(*positives))
        return where(harmless, changes[node.name], (below + above) / 2 - u)

    def _cell_side(self, average: Vector) -> Vector:
        """(3.15) and (3.18), less their left sides at the old averages."""
        axis, fifth = self.axis, _fifth_difference(average, self.axis)

        def closure(row: int, inward: int) -> Vector:
            return (-1) ** row * inward / 32 * fifth.shift(axis, inward * (3 - row) + (inward < 0))

        interior = (fifth.shift(axis, 1) - fifth) / 40
        return one_sided(self.stencil, axis, interior, closure, rows=3, of_cells=True)

    def _flux_side(self, average: Vector) -> Vector:
        fifth = _fifth_difference(average, self.axis)
        return one_sided(self.stencil, self.axis, fifth / 40, lambda *_: 0 * fifth, rows=3)

    def _node_side(self, u: Line, average_change: Vector) -> Vector:
        """(3.16) and (3.19), less their left sides at the old values."""

        def closure(row: int, inward: int) -> Vector:
            end = -2 * row * inward
            rises = [u(end + k * inward) - u(end) for k in _NODE_CLOSURE]
            return weighted_sum(_NODE_CLOSURE.values(), rises)

        neighbours = average_change + average_change.shift(u.axis, -1)
        interior = self.mu * (105 * neighbours + eighth_difference(u))
        return one_sided(self.stencil, u.axis, interior, closure, rows=2)


def eighth_difference(u: Line) -> Vector:
    """At the node. It vanishes on polynomials up to degree 7."""
    rises = [(u(k) - u(0)) + (u(-k) - u(0)) for k in _EIGHTH_DIFFERENCE]
    return weighted_sum(_EIGHTH_DIFFERENCE.values(), rises)


def _fifth_difference(average: Vector, axis: int) -> Vector:
    """Of the six averages around the cell's lower face."""
    rises = [average.shift(axis, k) - average.shift(axis, -1 - k) for k in range(3)]
    return weighted_sum((10, -5, 1), rises)
