"""Unknowns that a scheme keeps in vectors of its own, because the state is not their form."""

from collections.abc import Callable
from typing import Protocol

from parhyp.grid.mesh import Array


class Resident(Protocol):
    """They are those of a linear problem. The state is written only when something reads it."""

    def initialise(self) -> None:
        """Collective. Set the state from the problem's initial data."""

    def read_state(self) -> None:
        """Collective. Take the unknowns from the state's hidden sites."""

    def write_state(self) -> None:
        """Write them there, and the cells that they stand for."""

    def remember(self) -> None:
        """Keep a snapshot."""

    def restore(self) -> None:
        """Go back to it."""

    def advance(self, time: float, dt: float) -> None:
        """Collective. One step, right after a snapshot."""

    def frequency(self) -> float:
        """That of all ranks, or infinity if this rank's unknowns are not finite."""

    def sums(self, *, absolute: bool) -> Array:
        """This rank's part of the totals, in volumes of a cell."""

    def energies(self) -> Array:
        """Of the unknowns of each of this rank's elements `[j, i]`, over the volume of a cell."""

    def interpolation(self, positions: Array) -> Callable[[], Array]:
        """Collective, as is the function: the primitives `[point, variable, value and slopes]`."""
