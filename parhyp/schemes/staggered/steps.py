"""The whole operator in space, and the two ways to take a step with it."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from typing import Any

import numpy as np
from mpi4py import MPI

from parhyp.formulas import Formula, where
from parhyp.kernels import GridInput, PlanarKernel, ScalarInput
from parhyp.kernels.planar import Window
from parhyp.parallel import together
from parhyp.problem import Model
from parhyp.schemes.staggered.layout import StaggeredGrid, has_distributed_sources
from parhyp.schemes.staggered.points import Impulses
from parhyp.schemes.staggered.ports import is_open
from parhyp.schemes.staggered.rates import Rates
from parhyp.schemes.staggered.reading import Reader
from parhyp.schemes.staggered.sides import Sides
from parhyp.schemes.staggered.sources import Distributed
from parhyp.schemes.staggered.splittings import LONG, SHORT, STEP
from parhyp.schemes.staggered.system import GROUPS, STRESSES, VELOCITIES, System
from parhyp.schemes.staggered.unknowns import Key, Unknowns, plane, read
from parhyp.tableaux import RK4

_WEIGHTS = ScalarInput("weights of a stage", 4)
_ITERATIONS = 12  # for the bound on the frequencies


def is_symplectic(model: Model) -> bool:
    """Whether a splitting keeps its order: not at open sides, or if a group drives itself."""
    system = System(model.law)
    is_driven = any(is_open(edge, system) or edge.varies for edge in model.edges)
    return not (is_driven or has_distributed_sources(model))


class Operator:
    """The rates at the unknowns `now`. Creating one and `highest_frequency` are collective."""

    def __init__(self, layout: StaggeredGrid, now: Unknowns, reader: Reader) -> None:
        self.layout, self.now, model = layout, now, layout.model
        self.sides = sides = Sides(layout, reader.at)
        with together(layout.grid.comm):
            self._impulses = Impulses(layout, sides.is_free) if model.point_sources else None
            is_spread = has_distributed_sources(model) or model.layers
            self._spread = Distributed(layout, sides.is_free, reader.at) if is_spread else None
        self._rates = [Rates(layout, group, sides.is_free) for group in GROUPS]
        self.exchanges = [planes.exchanging() for planes in now.groups]

    def adding(self, group: int, target: Unknowns) -> Callable[[float, float], None]:
        """A function of a time and a weight that adds so much of a group's rates to the target."""
        space, kernels = self.layout.space, self._rates[group].adding(self.now, target)
        step: Any = space.array(STEP).data  # quicker to index than the array
        is_in_place = target is self.now
        others: list[Callable[[float, float], None]] = []
        if self.sides.acts_on(group):
            others.append(partial(self.sides.add, group, self.now, target))
        if self._impulses:
            others.append(partial(self._impulses.add, group, target))
        if self._spread:
            others.append(partial(self._spread.add, group, self.now, target))

        def add(time: float, weight: float) -> None:
            step[0], step[1] = weight, weight * is_in_place
            for kernel in kernels:
                kernel()
            for other in others:
                space.deferring_faults(other, time, weight)

        return add

    def exchanging(self, unknowns: Unknowns, group: int) -> Callable[[], None]:
        """Collective. Of those of a group's ghosts that the other's rates read."""
        system = self.layout.system
        axes = [[c.axis for c in system.couplings if c.driver == k] for k in system.groups[group]]
        return unknowns.groups[group].exchanging(axes)

    def highest_frequency(self, work: Unknowns) -> float:
        """A bound, by Collatz and Wielandt, from powers of the matrix of the entries' sizes.

        The fastest local wave gives none, as a wide stencil couples stiff cells to light ones.
        """
        layout, velocities = self.layout, work.groups[VELOCITIES].interior
        for k in layout.system.groups[VELOCITIES]:
            work[k][...] = np.sqrt(layout.materials.stiffness[k, k])
        calls, square = [rates.magnitudes(work) for rates in self._rates], math.inf
        exchanges = [self.exchanging(work, group) for group in GROUPS]
        for _ in range(_ITERATIONS):
            before = velocities.copy()
            for group in STRESSES, VELOCITIES:
                exchanges[1 - group]()
                for call in calls[group]:
                    call()
            ratio = self._largest((velocities[before > 0] / before[before > 0]).max(initial=0))
            velocities[...] = velocities / (ratio or 1) + before / 16
            square = min(square, ratio)
        decays = self.sides.fastest_decay, self._spread.fastest_decay if self._spread else 0
        return max(math.sqrt(square), sum(map(self._largest, decays)))

    def _largest(self, value: float) -> float:
        return self.layout.grid.comm.allreduce(float(value), MPI.MAX)


class SplitStep:
    """Each group advances in turn, with the sources of the time that the other has reached."""

    def __init__(self, operator: Operator, highest_frequency: float) -> None:
        self._highest, self._exchanges, now = highest_frequency, operator.exchanges, operator.now
        self._turns = [(operator.adding(g, now), operator.exchanging(now, g)) for g in GROUPS]

    def __call__(self, time: float, dt: float) -> None:
        shares = (SHORT if self._highest * dt <= SHORT.limit else LONG).shares
        group, clocks = VELOCITIES, [time, time]
        for turn, share in enumerate(shares, start=1 - len(shares)):
            add, exchange = self._turns[group]
            add(clocks[1 - group], share * dt)
            (exchange if turn < -1 else self._exchanges[group])()  # in the end, all ghosts
            clocks[group] += share * dt
            group = 1 - group


class RungeKuttaStep:
    """The classical method. `start` must hold the unknowns as they are before the step."""

    def __init__(self, operator: Operator, start: Unknowns) -> None:
        self._operator, layout, now = operator, operator.layout, operator.now
        slope, total = Unknowns(layout, now.rim), Unknowns(layout)
        self._slope, self._adding = slope, [operator.adding(group, slope) for group in GROUPS]
        self._weights = layout.space.array(_WEIGHTS)
        planes = {**now.named("now"), **start.named("start"), **slope.named("slope")}
        planes |= total.named("total")
        kinds: list[tuple[Sequence[Key], Sequence[Window]]] = [
            (range(layout.system.law.size), [layout.whole]),
            (layout.system.couplings, now.rim),
        ]
        self._updates: list[Callable[[], None]] = [
            layout.bind(PlanarKernel(dict(chain(*map(_stage, keys)))), window, planes)
            for keys, windows in kinds
            for window in windows
        ]
        self._updates += operator.exchanges

    def __call__(self, time: float, dt: float) -> None:
        operator, stages = self._operator, len(RK4.b)
        operator.layout.space.deferring_faults(operator.sides.begin_step, operator.now, time, dt)
        for k, (b, c) in enumerate(zip(RK4.b, RK4.c, strict=True)):
            for add in self._adding:
                add(time + c * dt, 1.0)
            operator.sides.add_courses(self._slope, time + c * dt)
            is_last = k + 1 == stages
            self._weights[:] = 0 if is_last else dt * RK4.a[k + 1][k], dt * b, k > 0, is_last
            for call in self._updates:
                call()


def _stage(key: Key) -> list[tuple[GridInput, Formula]]:
    """The slope goes into the next stage and into the step's total, and is cleared."""
    a, b, has_begun, is_last = _WEIGHTS.read()
    start, slope = read("start", key), read("slope", key)
    total = where(has_begun > 0, read("total", key), 0) + b * slope
    now = start + where(is_last > 0, total, a * slope)
    return [(plane("now", key), now), (plane("total", key), total), (plane("slope", key), 0)]
