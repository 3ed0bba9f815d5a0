"""The Jacobian of the rates times a direction, without a matrix."""

import math
from collections.abc import Mapping

import numpy as np

from parhyp.boundaries import Inflow
from parhyp.discretization.executor import Discretization
from parhyp.discretization.space import kernel_for
from parhyp.formulas import Expr, derivative, walk
from parhyp.grid.distributed import Ghosted
from parhyp.grid.ghosts import GhostFiller, Given
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput


class FromFormulas:
    """The derivative of the scheme's own formulas, compiled. It is exact. All is collective."""

    def __init__(self, discretization: Discretization, out: Array) -> None:
        self._space = space = discretization.space
        self._base = np.zeros_like(space.ghosted.array)
        self._direction = Ghosted(space.grid, space.grid.channels)
        # Ghosts that hold inflow data do not change, so theirs stay zero.
        rules = [
            (edge, rule)
            for edge in space.model.edges
            if (rule := discretization.scheme.ghost_rule(space.model, edge.condition)) != Given()
        ]
        self._filler = GhostFiller(space.sampler, self._direction.array, rules)
        at_base, self._update_base = discretization.derived(self._base)
        changes, self._update_changes = discretization.derived(self._direction.array)
        changes = {"state": self._direction.array, **changes}

        rates = space.stencil.packed(discretization.rates)
        kernel = kernel_for(space.stencil, derivative(rates, _changes_of(rates, changes)))
        arrays = {_change_name(name): array for name, array in changes.items()}
        self._call = space.bind(kernel, out, rows=None, state=self._base, **at_base, **arrays)
        self._time = 0.0

    def linearise(self, time: float, state: Array) -> None:
        self._space.load(time, state)
        self._base[...], self._time = self._space.ghosted.array, time
        self._update_base()

    def multiply(self, direction: Array) -> None:
        self._direction.interior[...] = direction
        self._direction.exchange()
        self._filler.fill(self._time)
        self._update_changes()
        self._call(*self._space.scalars(self._time))


class FromDifferences:
    """A central difference, for rates that a user's NumPy function or a safeguard has a part in."""

    def __init__(self, discretization: Discretization, out: Array) -> None:
        self._space, self._out = discretization.space, out
        self._base, self._rate = np.zeros((2, *out.shape))
        self._residual = discretization.residual_into(self._rate)
        self._time, self._sizes = 0.0, np.ones(out.shape[2])

    def linearise(self, time: float, state: Array) -> None:
        self._base[...], self._time = state, time
        sizes = self._largest(state)
        # A variable that is zero throughout has no scale of its own.
        self._sizes = np.maximum(sizes, 1e-3 * sizes.max()) if sizes.any() else sizes + 1

    def multiply(self, direction: Array) -> None:
        step = math.ulp(1) ** 0.4 / ((self._largest(direction) / self._sizes).max() or 1)
        self._out[...] = 0
        for side in (step, -step):
            self._space.load(self._time, self._base + side * direction)
            self._residual(self._time)
            self._out += self._rate / (2 * side)

    def _largest(self, values: Array) -> Array:
        return np.max(self._space.grid.comm.allgather(abs(values).max(axis=(0, 1))), axis=0)


def jacobian_product(discretization: Discretization, out: Array) -> FromFormulas | FromDifferences:
    """Collective. After `linearise(time, state)`, its `multiply(direction)` writes into `out`."""
    model, scheme = discretization.model, discretization.scheme
    uses_numpy = model.source_functions or any(
        edge.is_custom
        or (
            scheme.ghost_rule(model, edge.condition) == Given()
            and not isinstance(edge.condition, Inflow)
        )
        for edge in model.edges
    )
    return (FromDifferences if uses_numpy else FromFormulas)(discretization, out)


def _changes_of(formulas: list[Expr], arrays: Mapping[str, Array]) -> dict[Expr, Expr]:
    """For whatever the formulas read from these arrays, the same entry of the array's change."""
    inputs = {node.data[0] for node in walk(formulas) if node.op == "load"}
    return {
        value: change
        for array in inputs
        if array.name in arrays
        for value, change in zip(
            array.read(), GridInput(_change_name(array.name), array.channels).read(), strict=True
        )
    }


def _change_name(name: str) -> str:
    return f"change of {name}"
