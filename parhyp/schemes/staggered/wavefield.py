"""The staggered unknowns through a run: their start, their steps, and their copy in the state."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from parhyp.discretization.space import Space
from parhyp.grid.layout import Place, Site
from parhyp.grid.mesh import Array
from parhyp.initial import fill_initial_state
from parhyp.initial.earlier import Earlier
from parhyp.output.solution import Solution
from parhyp.parallel import together
from parhyp.schemes.staggered.differences import Weights, highest_wavenumber
from parhyp.schemes.staggered.layout import StaggeredGrid
from parhyp.schemes.staggered.points import Receivers
from parhyp.schemes.staggered.reading import Reader
from parhyp.schemes.staggered.steps import Operator, RungeKuttaStep, SplitStep, is_symplectic
from parhyp.schemes.staggered.system import VELOCITIES
from parhyp.schemes.staggered.unknowns import Unknowns


class Wavefield:
    """A `Resident`. The state's second site holds the unknowns, and any further ones the memory."""

    def __init__(self, space: Space, weights: Weights) -> None:
        self._space, self._layout = space, (layout := StaggeredGrid(space, weights))
        rim = layout.rim if layout.remembers else []
        self._now, self._before = Unknowns(layout, rim), Unknowns(layout, rim)
        self._reader = Reader(layout, self._now)
        self._operator = operator = Operator(layout, self._now, self._reader)
        highest = operator.highest_frequency(self._before)
        self._frequency = highest / highest_wavenumber(weights, space.model.ndim)
        self.advance: Callable[[float, float], None] = (
            SplitStep(operator, highest)
            if is_symplectic(space.model)
            else RungeKuttaStep(operator, self._before)
        )
        self._keeps_held = is_symplectic(space.model)  # otherwise each step leads to the data
        self._couplings = layout.system.couplings if layout.remembers else []

    def initialise(self) -> None:
        space, system = self._space, self._layout.system
        problem, sampler = space.model.problem, space.sampler
        if isinstance(start := problem.initial, Solution):
            earlier = Earlier(start, sampler)
            if earlier.has(space.grid.layout[1]):
                fill_initial_state(sampler, problem, space.state)
                return
        sites = {site: _points_of(site, k) for k, site in enumerate(system.sites)}
        grid = copy.copy(space.grid)
        grid.layout = grid.shown = tuple(sites.values())
        values = grid.zeros(len(sites) * grid.variables)
        fill_initial_state(replace(sampler, grid=grid), problem, values)
        for k, site in enumerate(system.sites):
            self._now[k][...] = values[..., grid.channels_of(sites[site])][..., k]
        with together(grid.comm):
            self._operator.sides.hold(self._now, space.time)
        self._exchange()
        self.write_state()

    def read_state(self) -> None:
        state, size = self._space.state, self._space.grid.variables
        for k in range(size):
            self._now[k][...] = state[..., size + k]
        for each in self._couplings:
            self._now[each][...] = state[..., (2 + each.axis) * size + each.driven]
        if self._space.model.law.equation._may_be_fluid:
            self._relieve_fluid()
        if self._keeps_held:
            self._operator.sides.hold(self._now, self._space.time)
        self._exchange()

    def write_state(self) -> None:
        state, size = self._space.state, self._space.grid.variables
        self._reader.write_state()
        for each in self._couplings:
            state[..., (2 + each.axis) * size + each.driven] = self._now[each]

    def remember(self) -> None:
        self._now.copy_to(self._before)

    def restore(self) -> None:
        self._before.copy_to(self._now)

    def frequency(self) -> float:
        is_finite = math.isfinite(self._now.groups[VELOCITIES].block.max())
        return self._frequency if is_finite else math.inf

    def sums(self, *, absolute: bool) -> Array:
        return self._reader.sums(absolute=absolute)

    def energies(self) -> Array:
        return self._reader.energies()

    def interpolation(self, positions: Array) -> Callable[[], Array]:
        return Receivers(self._layout, self._now, positions)

    def _relieve_fluid(self) -> None:
        """Of any stress but a pressure. That could never change, and would push on for ever."""
        now, stiffness = self._now, self._layout.materials.stiffness
        xx, yy, xy = map(self._space.model.law.primitive_names.index, ("sxx", "syy", "sxy"))
        now[xy][stiffness[xy, xy] == 0] = 0
        is_fluid = np.logical_and(*(stiffness[k, k] == stiffness[xx, yy] for k in (xx, yy)))
        now[xx][is_fluid] = now[yy][is_fluid] = (now[xx][is_fluid] + now[yy][is_fluid]) / 2

    def _exchange(self) -> None:
        for exchange in self._operator.exchanges:
            exchange()


def _points_of(site: Site, number: int) -> Site:
    return Site(str(number), tuple(Place(p.centre, averaged=False) for p in site.places), True)
