"""The hybrid scheme on a grid, with a look at the state before each step and after it."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.distributed import Ghosted
from parhyp.grid.mesh import Array, Mesh
from parhyp.kernels import Call, Kernel
from parhyp.kernels.kernel import LINE_MARGIN
from parhyp.problem import Model
from parhyp.schemes.discretization import RESIDUAL, Discretization
from parhyp.schemes.hybrid.safeguards import blending, sensor, verdict
from parhyp.schemes.hybrid.tensor import Tensor
from parhyp.schemes.sources import source_rates
from parhyp.schemes.space import kernel_for

if TYPE_CHECKING:
    from parhyp.schemes.hybrid.scheme import Hybrid


class Guarded(Discretization):
    """A step in which no rank has a rough cell runs the plain kernel.

    The other kernels are built when first needed. Nothing is remembered from step to step.
    """

    loaded = True
    scheme: "Hybrid"
    redo = 0

    def __init__(
        self, scheme: "Hybrid", model: Model, mesh: Mesh, comm: MPI.Intracomm, *, pointwise: bool
    ) -> None:
        super().__init__(scheme, model, mesh, comm, pointwise=pointwise)
        stencil, grid = self.stencil, self.space.grid
        self.troubled = False
        self._start = 0.0  # the time at which the step began
        self._extremes = np.zeros((2, grid.shape[0] + 2 * LINE_MARGIN))
        self._level = Ghosted(grid, 1)
        self._arrays = {"level": self._level.array, "extremes": self._extremes}

        level = where(
            stencil.in_use(stencil.layout[0]), sensor.sensed_level(stencil, scheme.order), 0
        )
        self._sense = self._bind([level], self._level.interior, [level])
        self._measure = self._measuring() if sensor.unsized(model.law) else None
        self._bounded = verdict.is_bounded(model)

    def initialise(self) -> None:
        super().initialise()
        self._look(0.0)
        if self.troubled:  # build the kernels now, so that the time of the steps is theirs alone
            _ = self._fallback_calls, self._blended_kernel, self._judge
            self._blended_into(self._frozen)
        self.troubled = False

    def begin_step(self, time: float, dt: float) -> None:
        self._start, self.space.dt = time, dt
        self._look(time)
        if self._bounded:
            find, found = self._peaks
            find(*self.space.scalars(time))
            found.exchange()
        if self.troubled:
            self._freeze_fallback()

    def residual_into(self, out: Array) -> Callable[[float], None]:
        plain, space = super().residual_into(out), self.space
        blended: Call | None = None

        def residual(time: float) -> None:
            nonlocal blended
            if not self.troubled:
                return plain(time)
            blended = blended or self._blended_into(out)
            RESIDUAL.begin()
            if self.forcing:
                space.guarded(self.forcing.update, time)
            blended(*self.space.scalars(time))
            RESIDUAL.end()

        return residual

    def finish_step(self, time: float) -> bool:
        """The next step has another right-hand side, so a TS may reuse no stage of this one."""
        return super().finish_step(time) or self.troubled

    def mend_step(self, time: float, frequency: float, undo: Callable[[], None]) -> bool:
        space = self.space
        self.courant_cap = verdict.COURANT_CAP if self.troubled else math.inf
        if frequency * space.dt < self.courant_cap and not self._bounded:
            return False
        space.load(time, space.state)
        if self._largest(self._judge, time)[0] <= 0:
            return False
        undo()
        self.redo += 1
        space.load(self._start, space.state)
        self.troubled = True
        self._freeze_fallback()
        return True

    def _look(self, time: float) -> None:
        """Collective. Give each cell its level."""
        self.space.load(time, self.space.state)
        if self._measure:
            self._extremes.T[...] = self._largest(self._measure, time)
        self.troubled = bool(self._largest(self._sense, time)[0] > 0)

    def _freeze_fallback(self) -> None:
        """Collective."""
        space, middle = self.space, self._start + self.space.dt / 2
        predict, forecast, freeze = self._fallback_calls
        self._level.exchange()
        space.refresh_edges(middle)
        if self.forcing:
            space.guarded(self.forcing.update, middle)
        predict(*self.space.scalars(middle))
        forecast.exchange()
        freeze(*self.space.scalars(middle))
        space.refresh_edges(self._start)

    def _largest(self, call: Call, time: float) -> Array:
        """Collective. Run the kernel, and return its maxima over all ranks."""
        maxima = call.maxima(*self.space.scalars(time))
        self.space.grid.comm.Allreduce(MPI.IN_PLACE, maxima, MPI.MAX)
        return maxima

    # The kernels

    def _kernel(self, outputs: Sequence[Formula], maxima: Sequence[Formula] = ()) -> Kernel:
        """Unfused, since a decision near a shock would amplify any asymmetry of rounding."""
        return kernel_for(self.stencil, outputs, maxima, fuse=False)

    def _bind(
        self, outputs: Sequence[Formula], out: Array | None, maxima: Sequence[Formula] = ()
    ) -> Call:
        return self._bound(self._kernel(outputs, maxima), out)

    def _bound(self, kernel: Kernel, out: Array | None) -> Call:
        forcing = {"forcing": self.forcing.array} if self.forcing else {}
        return self.space.bind(kernel, out, rows=None, **self._arrays, **forcing)

    def _measuring(self) -> Call:
        stencil = self.stencil
        values = [
            where(stencil.in_use(site), Vector([q, -q]), -math.inf)
            for site in stencil.layout
            for q in map(stencil.point(site.name).__getitem__, sensor.unsized(stencil.law))
        ]
        return self._bind([], None, maximum(*values))

    @cached_property
    def _frozen(self) -> Array:
        self._arrays["frozen"] = self.space.grid.zeros()
        return self._arrays["frozen"]

    @cached_property
    def _fallback_calls(self) -> tuple[Call, Ghosted, Call]:
        """Collective."""
        stencil = self.stencil
        forecast = Ghosted(self.space.grid, 2 * stencil.law.size)
        self._arrays["forecast"] = forecast.array
        predict = self._bind(blending.forecast(stencil), forecast.interior)
        freeze = self._bind(stencil.packed(blending.frozen_rates(stencil)), self._frozen)
        return predict, forecast, freeze

    @cached_property
    def _blended_kernel(self) -> Kernel:
        stencil, cells = self.stencil, self.stencil.layout[0]
        samples = {cells: self.scheme.samples(stencil, cells)} if self.model.has_source else {}
        tensor, sources = Tensor(stencil, self.scheme._operator), source_rates(stencil, samples)
        return self._kernel(stencil.packed(blending.blended_rates(tensor, self.rates, sources)))

    def _blended_into(self, out: Array) -> Call:
        return self._bound(self._blended_kernel, out)

    @cached_property
    def _peaks(self) -> tuple[Call, Ghosted]:
        """Collective."""
        stencil, found = self.stencil, Ghosted(self.space.grid, 2)
        found.array[...] = -math.inf
        self._arrays["peaks"] = found.array
        peaks = verdict.peaks(stencil, blending.LEVEL)
        inside = where(stencil.in_use(stencil.layout[0]), peaks, -math.inf)
        return self._bind(inside, found.interior), found

    @cached_property
    def _judge(self) -> Call:
        """Collective. Raises the levels in place, and reports the largest rise."""
        stencil = self.stencil
        if self._bounded:
            _ = self._peaks
        raised = verdict.raised_level(stencil, self.scheme.frequency)
        level = where(stencil.in_use(stencil.layout[0]), raised, 0)
        return self._bind([level], self._level.interior, [level - blending.LEVEL])
