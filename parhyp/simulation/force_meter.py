"""The forces of one run, of which nothing is built until one is asked for."""

from collections.abc import Sequence
from functools import cached_property
from types import SimpleNamespace
from typing import cast

from parhyp.discretization.space import Space
from parhyp.errors import InputError
from parhyp.grid.mesh import Array
from parhyp.simulation.forces import Forces


class ForceMeter:
    """All its members are collective. It outlives the run."""

    def __init__(self, space: Space) -> None:
        # A solution keeps this meter, and should not keep the arrays of the time stepping.
        parts = SimpleNamespace(
            model=space.model, grid=space.grid, sampler=space.sampler, medium=space.medium
        )
        self._space = cast(Space, parts)

    @cached_property
    def is_defined(self) -> bool:
        """Whether the equation exerts forces."""
        try:
            return bool(self.names)
        except InputError:
            return False

    @property
    def names(self) -> list[str]:
        return [*self._forces.names]

    def of(self, state: Array, medium: Array, time: float, names: Sequence[str]) -> Array:
        """`[name, axis]`."""
        return self._forces.of(state, medium, time, names)

    @cached_property
    def _forces(self) -> Forces:
        return Forces(self._space)
