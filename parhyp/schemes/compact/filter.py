"""The low-pass filter of Hasan and Zeng, section 3.4.

Its equations are solved for the change that it makes, so a uniform state stays exactly uniform.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from parhyp.discretization.stencil import BySite, Stencil
from parhyp.discretization.walls import without_flow_through_walls
from parhyp.formulas import Vector, weighted_sum
from parhyp.schemes.compact.boundaries import following_inflow
from parhyp.schemes.compact.lines import LineSystem, closed, lines_along, pairs_along
from parhyp.schemes.compact.positivity import admissible_flux, admissible_node_change
from parhyp.schemes.compact.tridiagonal import Band
from parhyp.schemes.hybrid.lines import Line

_CELL_BAND = Band(3 / 10, closure=(0.0,) * 3, step=2)  # the left sides of (3.15) and (3.18)
_EIGHTH_DIFFERENCE = {1: 92.5, 2: -48, 3: 12.5, 4: -3}  # the two sides of (3.16) differ by μ times
_NODE_CLOSURE = {1: 1 / 3, 2: -3 / 5, 3: 19 / 30, 4: -3 / 10, 5: 1 / 30}  # (3.19)


@dataclass(frozen=True)
class Filter:
    """One pass along one axis: a solve for the averages, then one for the nodes.

    The rows (3.18) let the totals drift. With safeguards, the averages change by differences of
    fluxes instead, which gives (3.15), (3.18a) and (3.18b) again, and another third row.
    """

    stencil: Stencil
    axis: int
    mu: float
    safeguards: bool

    def systems(self) -> Sequence[LineSystem]:
        return self._averages, self._nodes

    def filtered(self) -> BySite:
        """The state after the pass. What a boundary prescribes stays as it is."""
        stencil, changes = self.stencil, {**self._average_changes, **self._nodes.solution}
        for node, average in pairs_along(stencil, self.axis).items() if self.safeguards else ():
            changes[node.name] = admissible_node_change(
                stencil, node, average, self.axis, changes[node.name], changes[average.name]
            )
        allowed = without_flow_through_walls(stencil, following_inflow(stencil, changes, time=0))
        return {name: state + allowed[name] for name, state in stencil.state.items()}

    @cached_property
    def _averages(self) -> LineSystem:
        state, pairs = self.stencil.state, pairs_along(self.stencil, self.axis).items()
        if self.safeguards:
            sides = {node: self._flux_side(state[average.name]) for node, average in pairs}
        else:
            sides = {average: self._cell_side(state[average.name]) for _, average in pairs}
        return LineSystem("filter of averages", self.axis, _CELL_BAND, sides)

    @cached_property
    def _average_changes(self) -> BySite:
        solution = self._averages.solution
        if not self.safeguards:
            return solution
        fluxes = {
            average.name: admissible_flux(self.stencil, average, self.axis, solution[node.name])
            for node, average in pairs_along(self.stencil, self.axis).items()
        }
        return {name: flux.shift(self.axis, 1) - flux for name, flux in fluxes.items()}

    @cached_property
    def _nodes(self) -> LineSystem:
        stencil, axis = self.stencil, self.axis
        changes, pairs = self._average_changes, pairs_along(stencil, axis)
        sides = {
            node: self._node_side(line, changes[pairs[node].name])
            for node, line in lines_along(stencil, stencil.state, axis).items()
        }
        return LineSystem("filter of nodes", axis, Band(105 * self.mu - 0.5, (0.0, 0.0)), sides)

    def _cell_side(self, average: Vector) -> Vector:
        """(3.15) and (3.18), less their left sides at the old averages."""
        axis, fifth = self.axis, _fifth_difference(average, self.axis)

        def closure(row: int, inward: int) -> Vector:
            return (-1) ** row * inward / 32 * fifth.shift(axis, inward * (3 - row) + (inward < 0))

        interior = (fifth.shift(axis, 1) - fifth) / 40
        return closed(self.stencil, axis, interior, closure, rows=3, of_cells=True)

    def _flux_side(self, average: Vector) -> Vector:
        axis, fifth = self.axis, _fifth_difference(average, self.axis)

        def closure(row: int, inward: int) -> Vector:
            return (row == 1) / 32 * fifth.shift(axis, 2 * inward)

        return closed(self.stencil, axis, fifth / 40, closure, rows=3)

    def _node_side(self, u: Line, average_change: Vector) -> Vector:
        """(3.16) and (3.19), less their left sides at the old values."""

        def closure(row: int, inward: int) -> Vector:
            end = -2 * row * inward
            rises = [u(end + k * inward) - u(end) for k in _NODE_CLOSURE]
            return weighted_sum(_NODE_CLOSURE.values(), rises)

        neighbours = average_change + average_change.shift(u.axis, -1)
        interior = self.mu * (105 * neighbours + eighth_difference(u))
        return closed(self.stencil, u.axis, interior, closure, rows=2)


def eighth_difference(u: Line) -> Vector:
    """At the node. It vanishes on polynomials up to degree 7."""
    rises = [(u(k) - u(0)) + (u(-k) - u(0)) for k in _EIGHTH_DIFFERENCE]
    return weighted_sum(_EIGHTH_DIFFERENCE.values(), rises)


def _fifth_difference(average: Vector, axis: int) -> Vector:
    """Of the six averages around the cell's lower face."""
    rises = [average.shift(axis, k) - average.shift(axis, -1 - k) for k in range(3)]
    return weighted_sum((10, -5, 1), rises)
