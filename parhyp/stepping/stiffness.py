"""How fast the sources act, and what that asks of a step."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from mpi4py import MPI

from parhyp import limits
from parhyp.boundaries import Imposes
from parhyp.discretization.local_sources import Bounds, LocalSources
from parhyp.discretization.saturation import has_kicked, levels_off
from parhyp.discretization.scheme import Scheme
from parhyp.discretization.space import Space
from parhyp.errors import SolverError
from parhyp.grid.mesh import Array
from parhyp.problem import Model
from parhyp.stepping.relaxation import Relaxation

# Of a rate times the step
_STIFF = 0.5  # a faster decay is integrated implicitly
_FOLLOWED = {2: 0.25, 3: 0.3, 4: 0.5}  # by the order in time: the most growth or rotation
_DIES = 5.0  # an oscillation that decays this fast need not be followed
_PHASE_ERROR = 0.003  # that an oscillation may gain while the run's age grows by the factor e
_HALVINGS = 10
_CRAWL = 100.0  # steps that are this much shorter than the waves allow get a warning


class Rates(NamedTuple):
    """The largest over all cells, from the eigenvalues of the sources' Jacobian."""

    growth: float
    rotation: float
    decay: float


def doubt_at_sides(model: Model) -> str | None:
    """Under a fast drag, only a layer far thinner than a cell ties the density to the velocity."""
    law = model.law
    for edge in (e for e in model.edges if e.imposes is Imposes.VALUES and law.steepens):
        names, velocities = set(edge.incoming(law).names), law.equation.velocity_names.split()
        if names <= set(velocities) and (normal := velocities[edge.axis :][:1]):
            given = edge.data.get(normal[0], 0) if isinstance(edge.data, Mapping) else None
            if given is None or edge.outward * given < 0:
                return (
                    f"Prescribed on the {edge.side} gives only a velocity. If the stiff source is "
                    "a drag, the density or depth that enters there drifts; use Inflow"
                )
    return None


class Damping:
    """What a decay does to the Courant limit of a scheme with Runge-Kutta stages.

    Explicit stages see the sum of the decay and of the scheme's own damping. And the more a drag
    holds the velocities, the nearer the limit comes to that of the relaxed model.
    """

    def __init__(self, scheme: Scheme, model: Model) -> None:
        self._limit, tableau = scheme.cfl_limit(model), scheme.tableau(model)
        self._relaxed_limit = scheme.cfl_limit(model.without_sources())
        self._decay_limit = tableau.stability_limit(np.array([-1 + 0j])) if tableau else math.inf

    def load(self, dt: float, frequency: float, decay: float, is_relaxed: bool) -> float:
        """The factor by which this step is too long."""
        plain, held = (dt * frequency / limit for limit in (self._limit, self._relaxed_limit))
        if is_relaxed:
            return held / 0.9 if held > plain else 0.0
        return plain + min(decay * dt / _STIFF, 1) * (held - plain) + decay * dt / self._decay_limit


class Stiffness:
    """A decay of any rate can be integrated implicitly. Growth and rotation must be followed.

    Only parhyp's own steppers can `relax`. Every method is collective.
    """

    def __init__(
        self,
        space: Space,
        sources: LocalSources,
        order: int,
        warn: Callable[[str, str], None],
        *,
        can_relax: bool,
        is_implicit: bool,
    ) -> None:
        self._space, self._sources, self._warn = space, sources, warn
        self._order, self.can_relax = min(max(order, 2), 4), can_relax
        self._follows_decay = not (can_relax or is_implicit)
        self._limit, self.decay = _FOLLOWED[self._order], 0.0
        self._before = self._after = Bounds()

    @cached_property
    def relaxation(self) -> Relaxation:
        return Relaxation(self._space, self._sources)

    def state_changed(self) -> None:
        self._before = self._sources.bounds()

    def accepted(self) -> None:
        self._before = self._after

    def longest(self, dt: float, target: float, frequency: float, *, is_fixed: bool) -> float:
        """The step from the present state, shortened to follow what must be followed."""
        time, limit = self._space.time, self._limit
        rates = self._rates(self._before, self._space.state, dt)
        self.decay, longest = rates.decay, dt
        if rates.growth * dt > limit:
            longest = limit / 4 / rates.growth
            self._check_front(rates.growth, frequency)
        lasting = dt
        if rates.rotation * dt > limit:
            angle = max(rates.rotation * (time - self._space.model.t_start), 1)
            share = (_PHASE_ERROR * math.factorial(self._order + 1) / angle) ** (1 / self._order)
            lasting = min(max(share, limit / 16), limit) / rates.rotation
        if self._follows_decay and rates.decay * lasting > _STIFF:
            lasting = _STIFF / rates.decay
        if (longest := min(longest, lasting)) == dt:
            return dt
        needed = max(rates.growth, rates.rotation, rates.decay * self._follows_decay / 2)
        remedy = "use another scheme" if self._space.resident else "drop -ts_type"
        advice = f"; {remedy}, so that a decay is implicit" * self._follows_decay
        words = f"at t = {time:.6g} the sources act at a rate of {max(rates):.3g}"
        if is_fixed and needed * dt > 2 * limit:
            self._warn("rate", f"{words}, which dt = {dt:.3g} cannot follow; lower dt{advice}")
        elif not is_fixed and target - time > limits.STEPS * lasting:
            raise SolverError(f"{words}, which would take over {limits.STEPS:,} steps{advice}")
        elif not is_fixed and lasting * frequency * _CRAWL < 1 and lasting * 1e4 < target - time:
            self._warn("rate", f"{words}, so steps are only {lasting:.3g} long{advice}")
        return dt if is_fixed else longest

    def is_stiff(self, dt: float) -> bool:
        """For the step that `longest` has chosen."""
        return self.can_relax and (self.decay * dt > _STIFF or self._sources.fails(levels_off, dt))

    def unsaturated(self, dt: float, *, is_fixed: bool) -> float:
        """Without `can_relax`, the step is halved until the sources do not level off within it."""
        for _ in range(0 if self.can_relax else _HALVINGS):
            if not self._sources.fails(levels_off, dt):
                return dt
            if is_fixed:
                break
            dt /= 2
        if not self.can_relax:
            self._warn(
                "saturation",
                f"at t = {self._space.time:.6g} a source levels off or switches within a step of "
                f"{dt:.3g}, which overshoots; drop -ts_type, or use Compact(implicit=False)",
            )
        return dt

    def judged(self, dt: float, frequency: float, *, relaxed: bool) -> tuple[bool, bool]:
        """Whether the step should have been implicit, and whether shorter."""
        space = self._space
        self._after = self._sources.bounds()
        rates = self._rates(self._after, space.state, dt)
        needed = max(rates.growth, rates.rotation, rates.decay * self._follows_decay / 2)
        if relaxed:
            self._check_ignition(dt, frequency)
        kicked = not relaxed and self._sources.fails(has_kicked, dt)
        is_stiff = self.can_relax and not relaxed and (kicked or rates.decay * dt > 2 * _STIFF)
        return is_stiff, needed * dt > 2 * self._limit or (kicked and self._follows_decay)

    def has_failed(self) -> bool:
        """Whether the implicit solution has failed in any cell since this was last asked."""
        failed, self.relaxation.has_failed = self.relaxation.has_failed, False
        return self._space.grid.comm.allreduce(failed, MPI.LOR)

    def _rates(self, bounds: Bounds, state: Array, dt: float) -> Rates:
        growth, decay, loops = bounds
        if loops * dt < self._limit / 2:
            return Rates(growth, 0.0, decay)
        values = np.linalg.eigvals(self._sources.matrices(state))
        size, turning = abs(values), abs(values.imag)
        counts = size > 1e-6 * size.max(axis=2, keepdims=True)  # the others may be round-off
        lasts = (turning > abs(values.real)) & (values.real * dt > -_DIES)
        kinds = values.real * counts, size * (counts & lasts), size * ((values.real < 0) & ~lasts)
        rates = np.array([each.max() for each in kinds])
        self._space.grid.comm.Allreduce(MPI.IN_PLACE, rates, MPI.MAX)
        return Rates(*rates.tolist())

    def _check_ignition(self, dt: float, frequency: float) -> None:
        """Look for what the step has passed over: a growth, or a reaction that has switched on."""
        space, sources, relaxation = self._space, self._sources, self.relaxation
        start, carried, size = space.snapshot.interior, relaxation.transported, space.model.law.size

        def diagonal(state: Array) -> Array:
            return np.einsum("...kk->...k", sources.matrices(state)).copy()

        # The trace is a lower bound of the growth that takes no eigenvalues.
        growth = max(diagonal(start + k * (carried - start)).sum(axis=2).max() for k in (0.5, 1))
        before, after = (abs(diagonal(state)).max(axis=2) for state in (start, space.state))
        # A source that was running already has levelled off, and not switched on.
        expected = abs(carried - start) + dt * abs(sources.rates_at(start))
        by_itself = abs(space.state - start) > 3 * expected + 0.1 * relaxation.sizes
        lit = by_itself[..., :size].any(axis=2) & (before * dt < 1)
        if space.model.law.dries:  # a sink that runs out of water lights no front
            lit &= space.state[..., 0] > 0.9 * carried[..., 0]
        fastest = space.grid.comm.allreduce(max(growth, (after * lit).max()), MPI.MAX)
        if fastest * dt > 1:
            self._check_front(fastest, frequency)

    def _check_front(self, rate: float, frequency: float) -> None:
        if rate > 2 * frequency > 0:
            self._warn(
                "front",
                f"at t = {self._space.time:.6g} a source ignites at a rate of {rate:.3g}, "
                f"{rate / frequency:.3g} times as fast as a wave crosses a cell; a front that it "
                "drives may move at a wrong speed, so refine the grid or lower the rate",
            )
