"""A step that ends in an unphysical state is taken again, with fluxes that cannot lead to one."""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import TYPE_CHECKING

from parhyp.discretization.executor import Discretization
from parhyp.discretization.stencil import Stencil
from parhyp.equations import Point
from parhyp.finite_volume.limiters import physical_share
from parhyp.finite_volume.riemann import RiemannSolver, rusanov
from parhyp.formulas import Vector, minimum, substitute
from parhyp.kernels import Call, Kernel, Output
from parhyp.schemes.muscl.profile import Profile, rate

if TYPE_CHECKING:
    from parhyp.schemes.muscl.scheme import MUSCL


def positive_rate(stencil: Stencil, profiles: Sequence[Profile], solver: RiemannSolver) -> Vector:
    """Rusanov's first-order rate, plus as much of each face's correction as both its cells bear.

    The result is a mean of physical states, one per face, if the first-order step is physical. That
    holds while the Courant numbers of the axes add up to at most 1: Hu, Adams and Shu (2013).
    """
    cell = stencil.point()
    flats = [Profile.flat(cell, axis) for axis in stencil.axes]
    first_order = rate(stencil, flats, rusanov)
    safe = Point(cell.law, cell.conserved + stencil.dt * first_order, cell.medium)
    corrections = 0 * first_order
    for axis, (flat, profile) in enumerate(zip(flats, profiles, strict=True)):
        (low, high), (safe_low, safe_high) = profile.fluxes(solver), flat.fluxes(rusanov)
        from_below, from_above = (
            (inflow + profile.source() / 2) * stencil.per_h[axis]
            for inflow in (low - safe_low, safe_high - high)
        )
        below, above = (
            Vector([physical_share(safe, 2 * len(profiles) * stencil.dt * correction)])
            for correction in (from_below, from_above)
        )
        [share] = minimum(below, above.shift(axis, -1))
        corrections += share * from_below + share.shift(axis, 1) * from_above
    return first_order + corrections


class SecondChance(Discretization):
    """Most runs never need the careful formulas, and so never compile them."""

    scheme: "MUSCL"

    def begin_step(self, time: float, dt: float) -> None:
        self.troubled = False
        if self.tableau is None:
            # A jump at rest sends out waves far faster than any in its data.
            self.courant_cap = max(
                self.scheme.cfl_limit(self.model), 1.1 * dt / self.space.time_scale
            )

    def advance(self, time: float) -> None:
        self._advance = self._careful_advance if self.troubled else self._quick_advance
        super().advance(time)

    def residual_into(self, out: Output) -> Callable[[float], None]:
        quick = super().residual_into(out)
        if self.tableau is None:
            return quick
        careful = cache(lambda: self.residual_of(self._careful_kernel, out))
        return lambda time: (careful() if self.troubled else quick)(time)

    def mend_step(self, time: float, frequency: float, undo: Callable[[], None]) -> bool:
        if self.troubled or frequency < math.inf or not self.model.law.positive_names:
            return False
        undo()
        self.troubled = True
        return True

    @cached_property
    def _quick_advance(self) -> Call:
        return self.space.bind(self._update, self.space.state)

    @cached_property
    def _careful_advance(self) -> Call:
        return self.space.bind(self._careful_kernel, self.space.state)

    @cached_property
    def _careful_kernel(self) -> Kernel:
        if self.tableau is None:
            return self.kernel(self.scheme.advance(self.stencil, careful=True))
        quick, careful = (
            self.scheme.rates(self.stencil, careful=c)["cells"] for c in (False, True)
        )
        swap = dict(zip(quick, careful, strict=True))
        return self.kernel({"cells": substitute(self.rates["cells"], swap)})  # keeps the sources
