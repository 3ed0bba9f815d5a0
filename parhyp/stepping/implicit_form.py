"""A discretization as the equation W M (du/dt - rates(u)) = 0 that implicit TS types solve."""

from functools import cached_property

import numpy as np

from parhyp.discretization.discretization import Discretization
from parhyp.formulas import where
from parhyp.grid.distributed import Ghosted
from parhyp.grid.mesh import Array
from parhyp.kernels import Kernel
from parhyp.petsc import PETSc
from parhyp.stepping.products import FromDifferences, jacobian_product

_PRODUCT = PETSc.Log.Event("JacobianProduct")


class ImplicitForm:
    """It is also the context of the Jacobian, a matrix of type `python`. All is collective.

    M is the identity, unless `sparse` asks for a form whose Jacobian a sparse matrix resembles.
    That Jacobian then couples elements up to `radius` apart. W holds each channel's weight.
    """

    def __init__(self, discretization: Discretization, reach: int, *, sparse: bool) -> None:
        self._discretization = discretization
        space = discretization.space
        self._rate = space.grid.zeros()
        self._rates = discretization.rates_into(self._rate)
        self._product = self._plain_product = jacobian_product(discretization, self._rate)
        self._shift, self._scale = 0.0, 1.0
        self.weights = np.ones(space.grid.channels)
        self.true_time: float | None = None  # if known better than the TS knows it
        self._massless: Ghosted | None = None

        stencil = space.stencil
        if sparse and (weighted := discretization.plan.mass):
            outputs = [
                x
                for site in stencil.layout
                for x in where(stencil.in_use(site), weighted[site.name], stencil.state[site.name])
            ]
            kernel, self._massless = Kernel(outputs), Ghosted(space.grid, len(outputs))
            self._times_mass = space.bind(kernel, self._massless.array, self._rate)
            self.radius = max(kernel.reach, discretization.plan.coupling)
        else:
            # A closure may read one element beyond the `reach` of the rates.
            one_sided = bool(space.model.edges) and len(stencil.layout) > 1
            self.radius = reach + one_sided

    def function(
        self, ts: PETSc.TS, time: float, state: PETSc.Vec, change: PETSc.Vec, out: PETSc.Vec
    ) -> None:
        self._rates(self._time(time), self._shaped(state.array_r))
        self._combine(self._shaped(change.array_r), self._shaped(out.array_w))

    def linearise(self, time: float, state: PETSc.Vec, shift: float) -> None:
        """The Jacobian becomes W M (shift - d rates/du) at this state."""
        troubled = self._discretization.troubled
        self._product = self._troubled_product if troubled else self._plain_product
        self._product.linearise(self._time(time), self._shaped(state.array_r))
        self._shift, self._scale = shift, 1.0

    def apply(self, direction: Array, out: Array) -> None:
        _PRODUCT.begin()
        self._product.multiply(direction)
        self._combine(np.multiply(direction, self._shift, out=out), out)
        if self._scale != 1:
            out *= self._scale
        _PRODUCT.end()

    def mult(self, matrix: PETSc.Mat, direction: PETSc.Vec, out: PETSc.Vec) -> None:
        self.apply(self._shaped(direction.array_r), self._shaped(out.array_w))

    def getDiagonal(self, matrix: PETSc.Mat, out: PETSc.Vec) -> None:
        """That of the time derivative alone, so Jacobi's preconditioner just undoes the weights."""
        self._shaped(out.array_w)[...] = self._scale * self._shift * self.weights

    def scale(self, matrix: PETSc.Mat, factor: float) -> None:
        """PETSc does this to start a method whose first stage is explicit."""
        self._scale *= factor

    @cached_property
    def _troubled_product(self) -> FromDifferences:
        return FromDifferences(self._discretization, self._rate)

    def _combine(self, change: Array, out: Array) -> None:
        """out = W M (change - rate)"""
        if self._massless is None:
            np.subtract(change, self._rate, out=self._rate)
        else:
            np.subtract(change, self._rate, out=self._massless.interior)
            self._massless.exchange()
            self._times_mass()
        np.multiply(self._rate, self.weights, out=out)

    def _time(self, told: float) -> float:
        return told if self.true_time is None else self.true_time

    def _shaped(self, values: Array) -> Array:
        return values.reshape(self._rate.shape)
