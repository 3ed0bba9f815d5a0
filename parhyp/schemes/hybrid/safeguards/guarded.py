"""The hybrid scheme on a grid, with a look at the state before each step and after it."""

import math
from collections.abc import Callable, Iterable
from functools import cache, cached_property
from typing import TYPE_CHECKING

import numpy as np
from mpi4py import MPI

from parhyp.discretization.executor import Discretization
from parhyp.discretization.sources import source_rates
from parhyp.discretization.space import kernel_for
from parhyp.formulas import Formula, Vector, maximum, where
from parhyp.grid.distributed import Ghosted
from parhyp.grid.mesh import Array, Mesh
from parhyp.kernels import Call, Kernel, Output
from parhyp.kernels.kernel import LINE_MARGIN
from parhyp.problem import Model
from parhyp.schemes.hybrid.operator import Operator
from parhyp.schemes.hybrid.safeguards import blending, bounds, sensor, verdict
from parhyp.schemes.hybrid.tensor import Tensor

if TYPE_CHECKING:
    from parhyp.schemes.hybrid.scheme import Hybrid


class Guarded(Discretization):
    """A step in which no rank has a rough cell runs the plain kernel.

    The other kernels are built when first needed. Nothing is remembered from step to step, so a
    restart gives the same bits.
    """

    loaded = True
    scheme: "Hybrid"

    def __init__(
        self, scheme: "Hybrid", model: Model, mesh: Mesh, comm: MPI.Intracomm, *, pointwise: bool
    ) -> None:
        super().__init__(scheme, model, mesh, comm, pointwise=pointwise)
        grid = self.space.grid
        self._start = 0.0  # the time at which the step began
        self._level = Ghosted(grid, 1)
        self._extremes, self._ceiling = np.full((2, 2, grid.shape[0] + 2 * LINE_MARGIN), math.inf)
        self._arrays = dict(level=self._level.array, extremes=self._extremes, ceiling=self._ceiling)
        if self.forcing:
            self._arrays["forcing"] = self.forcing.array

        level = self._in_cells(sensor.sensed_level(self.stencil, scheme.order))
        self._sense = self._call([level], self._level.interior, [level])
        self._measure = self._measuring() if sensor.unsized(model.law) else None
        self._bounded = bounds.is_bounded(model)
        self._needs_ceiling = self._bounded and bounds.has_ceiling(model)
        if self._bounded:
            self._peaks, peaks = Ghosted(grid, 2), bounds.peaks(self.stencil)
            self._peaks.array[...] = -math.inf
            self._arrays["peaks"] = self._peaks.array
            self._find_peaks = self._call(peaks, self._peaks.interior, peaks)

    def initialise(self) -> None:
        super().initialise()
        if self._look(0.0):  # build the kernels now, so that the time of the steps is theirs alone
            _ = self._fallback_calls, self._judge, self._bind(self._blended, self.space.state)
        if self._needs_ceiling:
            highest = self.space.largest(self._find_peaks, 0.0)
            self._ceiling[...] = np.maximum(highest[:, None], self._extremes)
            self._needs_ceiling = False

    def begin_step(self, time: float, dt: float) -> None:
        space = self.space
        if self._needs_ceiling:  # after a restart
            state = space.state.copy()
            self.initialise()
            space.state[...] = state
        self._start, space.dt = time, dt
        self.troubled = self._look(time)
        if self._bounded:
            self._find_peaks(*space.scalars(time))
            self._peaks.exchange()
        if self.troubled:
            self._freeze_fallback()

    def residual_into(self, out: Output) -> Callable[[float], None]:
        plain = super().residual_into(out)
        blended = cache(lambda: self.residual_of(self._blended, out, **self._arrays))
        return lambda time: (blended() if self.troubled else plain)(time)

    def finish_step(self, time: float) -> bool:
        """The next step has another right-hand side, so a TS may reuse no stage of this one."""
        return super().finish_step(time) or self.troubled

    def mend_step(self, time: float, frequency: float, undo: Callable[[], None]) -> bool:
        space = self.space
        cap = verdict.COURANT_CAP if self._start else verdict.FIRST_COURANT_CAP
        self.courant_cap = cap if self.troubled else math.inf
        if frequency * space.dt < self.courant_cap and not self._bounded:
            return False
        space.load(time, space.state)
        if self.space.largest(self._judge, time)[0] <= 0:
            return False
        undo()
        space.load(self._start, space.state)
        self.troubled = True
        self._freeze_fallback()
        return True

    def _look(self, time: float) -> bool:
        """Collective. Give each cell its level, and say whether any is above 0."""
        self.space.load(time, self.space.state)
        if self._measure:
            self._extremes.T[...] = self.space.largest(self._measure, time)
        return bool(self.space.largest(self._sense, time)[0] > 0)

    def _freeze_fallback(self) -> None:
        """Collective."""
        space, middle = self.space, self._start + self.space.dt / 2
        predict, forecast, freeze = self._fallback_calls
        self._level.exchange()
        if self.forcing:
            space.guarded(self.forcing.update, middle)
        predict(*space.scalars(middle))
        forecast.exchange()
        freeze(*space.scalars(middle))

    # The kernels. None fuses products with sums, as the levels would amplify any asymmetry.

    def _call(
        self, outputs: Iterable[Formula], out: Array | None, maxima: Iterable[Formula] = ()
    ) -> Call:
        return self._bind(kernel_for(self.stencil, outputs, maxima, fuse=False), out)

    def _bind(self, kernel: Kernel, out: Output | None) -> Call:
        return self.space.bind(kernel, out, rows=None, **self._arrays)

    def _in_cells(self, value: Formula) -> Formula:
        return where(self.stencil.in_use(self.stencil.sites["cells"]), value, 0)

    def _measuring(self) -> Call:
        stencil = self.stencil
        values = [
            where(stencil.in_use(site), Vector([q, -q]), -math.inf)
            for site in stencil.layout
            for q in map(stencil.point(site.name).__getitem__, sensor.unsized(stencil.law))
        ]
        return self._call([], None, maximum(*values))

    @cached_property
    def _fallback_calls(self) -> tuple[Call, Ghosted, Call]:
        """Collective."""
        stencil, grid = self.stencil, self.space.grid
        forecast, frozen = Ghosted(grid, 2 * stencil.law.size), grid.zeros()
        self._arrays.update(forecast=forecast.array, frozen=frozen)
        predict = self._call(blending.forecast(stencil), forecast.interior)
        freeze = self._call(stencil.packed(blending.frozen_rates(stencil)), frozen)
        return predict, forecast, freeze

    @cached_property
    def _blended(self) -> Kernel:
        stencil, scheme, cells = self.stencil, self.scheme, self.stencil.sites["cells"]
        samples = {cells: scheme.samples(stencil, cells)} if self.model.has_source else {}
        tensor = Tensor(stencil, Operator(scheme.order, scheme.bias))
        rates = blending.blended_rates(tensor, self.rates, source_rates(stencil, samples))
        return kernel_for(stencil, stencil.packed(rates), fuse=False)

    @cached_property
    def _judge(self) -> Call:
        """Raises the levels in place, and reports the largest rise."""
        level = self._in_cells(verdict.raised_level(self.stencil, self.scheme.frequency))
        return self._call([level], self._level.interior, [level - sensor.LEVEL])
