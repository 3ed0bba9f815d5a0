"""The forces of one run, of which nothing is built until one is asked for."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from parhyp.discretization.space import Space
from parhyp.grid.mesh import Array


class ForceMeter:
    """All its members are collective. It outlives the run."""

    def __init__(self, space: Space) -> None:
        self._space = space

    @property
    def names(self) -> list[str]:
        return [*self._forces.names]

    def of(self, state: Array, medium: Array, time: float, names: Sequence[str]) -> Array:
        """`[name, axis]`."""
        return self._forces.of(state, medium, time, names)

    @cached_property
    def _forces(self) -> Any:
        from parhyp.simulation.forces import Forces

        return Forces(self._space)
