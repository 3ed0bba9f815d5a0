"""The Jacobian of the rates times a direction, without a matrix."""

import math

import numpy as np

from parhyp.discretization.discretization import Discretization
from parhyp.discretization.passes import Compute
from parhyp.equations.law import pairs
from parhyp.formulas import derivative
from parhyp.grid.distributed import Ghosted
from parhyp.grid.ghosts import GhostFiller
from parhyp.grid.mesh import Array
from parhyp.kernels import GridInput, Kernel


class FromFormulas:
    """The derivative of the scheme's own formulas, compiled. It is exact. All is collective."""

    def __init__(self, discretization: Discretization, out: Array) -> None:
        self._space, plan = (space := discretization.space), discretization.plan
        self._filler = GhostFiller(space.sampler, space.rules, "change")
        # The state, and the fields that follow linearly from it: at the base, and their changes
        written = (each.into for each in plan.before_stage if isinstance(each, Compute))
        fields = [space.stencil.unknowns, *filter(None, written)]
        base, change = ({x: Ghosted(space.grid, x.channels) for x in fields} for _ in range(2))
        self._base, self._direction = base[fields[0]], change[fields[0]]
        self._update_base, self._update_changes = (
            discretization.executor.bind(plan.before_stage, own[fields[0]].array, private=own)
            for own in (base, change)
        )
        inputs = {x: GridInput(f"change of {x.name}", x.channels) for x in fields}
        changes = pairs(*((x.read(), inputs[x].read()) for x in fields))
        arrays = {x: base[x].array for x in fields} | {inputs[x]: change[x].array for x in fields}
        kernel = Kernel(derivative(plan.update.formulas, changes))
        self._call, self._time = space.bind(kernel, self._base.array, out, arrays), 0.0

    def linearise(self, time: float, state: Array) -> None:
        self._space.time = self._time = time
        self._space.load(self._base, state)
        self._update_base()

    def multiply(self, direction: Array) -> None:
        self._space.time = self._time
        self._space.load(self._direction, direction, boundary=False)
        self._filler.fill(self._direction.array, self._time)
        self._update_changes()
        self._call()


class FromDifferences:
    """A central difference, for rates that a user's NumPy function or a safeguard has a part in."""

    def __init__(self, discretization: Discretization, out: Array) -> None:
        self._space, self._out = discretization.space, out
        self._base, self._rate = np.zeros((2, *out.shape))
        self._rates = discretization.rates_into(self._rate)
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
            self._rates(self._time, self._base + side * direction)
            self._out += self._rate / (2 * side)

    def _largest(self, values: Array) -> Array:
        return np.max(self._space.grid.comm.allgather(abs(values).max(axis=(0, 1))), axis=0)


def jacobian_product(discretization: Discretization, out: Array) -> FromFormulas | FromDifferences:
    """Collective. After `linearise(time, state)`, its `multiply(direction)` writes into `out`."""
    model = discretization.model
    uses_numpy = model.source_functions or any(edge.condition.reads_inside for edge in model.edges)
    if discretization.space.grid.layout[-1].primitive:  # its rates are a product with the sources
        uses_numpy = uses_numpy or bool(model.point_sources)
    exact = discretization.space.filler.is_affine and not uses_numpy
    return (FromFormulas if exact else FromDifferences)(discretization, out)
