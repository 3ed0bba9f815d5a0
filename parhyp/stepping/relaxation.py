"""Integrating stiff sources implicitly, cell by cell, together with what the fluxes bring."""

from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from parhyp.discretization.local_sources import LocalSources
from parhyp.discretization.space import Space
from parhyp.grid.mesh import Array
from parhyp.stepping.local_newton import solve_by_site, solve_linear_by_site

_SUBSTEPS = (2, 4, 8, 16)
_GOOD, _TOLERABLE = 3e-3, 2e-2  # what halving the substeps changes, over a variable's size
_ROUND_OFF = 1e-14  # of the largest variable

Mask = NDArray[np.bool_]


class Relaxation:
    """Solves U' = S(U) + F from the snapshot, where F is the mean rate that the fluxes cause.

    So a fast source puts each stage on its equilibrium, and a drag balances a pressure gradient.
    Splitting would do neither. Backward Euler is extrapolated to second order.
    """

    def __init__(self, space: Space, sources: LocalSources) -> None:
        self._space, self._sources = space, sources
        self.has_failed = False  # on this rank, in some cell, since it was last reset
        self.transported, self.sizes = space.grid.zeros(), np.ones(space.grid.channels)
        # The other entries lie in solids or beside the last face, and may hold NaN or ghosts.
        self._in_use = np.zeros(self.transported.shape, bool)
        for site in space.grid.layout:
            space.grid.view(self._in_use, site)[...] = space.is_in_use(site)

    def __call__(self, state: Array, time: float, duration: float) -> None:
        """Collective. Add the sources to a state that the fluxes alone have led to in this time."""
        self.transported[...] = state
        if not self._space.model.law.dries:
            self._integrate(state, time, duration, self._in_use)
            return
        # A sink may empty a cell. No depth then solves the implicit equation, and none is left.
        self._space.time, size = time + duration, self._space.grid.variables
        left = state + duration * self._sources.rates_at(np.zeros(1))
        is_emptied = (left[..., ::size] <= 0).repeat(size, axis=2) & self._in_use
        self._integrate(state, time, duration, self._in_use & ~is_emptied)
        state[is_emptied & np.isfinite(state)] = 0
        spared = self._sources.spared(self.transported, state)
        np.copyto(state, spared, where=self._in_use & np.isfinite(state))

    def _integrate(self, state: Array, time: float, duration: float, wanted: Mask) -> None:
        space = self._space
        start, end = (np.where(self._in_use, x, 0) for x in (space.snapshot.interior, state))
        sizes = np.nan_to_num(np.fmax(abs(start), abs(end)), posinf=0).max(axis=(0, 1))
        highs, lows = (np.fmax(k * start, k * end).max(axis=(0, 1)) for k in (1, -1))
        extremes = np.array([sizes, highs, lows])
        space.grid.comm.Allreduce(MPI.IN_PLACE, extremes, MPI.MAX)
        sizes, has_both_signs = extremes[0], (extremes[1:] > 0).all(axis=0)
        self.sizes = np.maximum(sizes, 1e-9 * sizes.max())
        # The sign of round-off, as in the idle velocity of a plane wave, means nothing.
        is_noise = has_both_signs & (sizes < _ROUND_OFF * sizes.max())
        # Where the fluxes have failed, the scheme's own safeguards are called for.
        todo = self._in_all_variables(np.isfinite(state) & wanted)
        with np.errstate(all="ignore"):
            coarse = self._backward_euler(time, duration, 1, todo)
            for count in _SUBSTEPS:
                fine = self._backward_euler(time, duration, count, todo)
                change = fine - coarse
                # No extrapolation may take a variable that decays to zero beyond it.
                is_spent = (abs(fine) < 0.1 * abs(start)) | (abs(start) < abs(change))
                crosses = (fine * (fine + change) < 0) & is_spent & ~is_noise
                better = np.where(self._in_all_variables(~crosses), fine + change, fine)
                np.copyto(state, better, where=todo)
                tolerance = _TOLERABLE if count == _SUBSTEPS[-1] else _GOOD
                todo &= ~self._in_all_variables(abs(change) <= tolerance * (self.sizes + abs(fine)))
                if not space.grid.comm.allreduce(bool(todo.any()), MPI.LOR):
                    return
                coarse = fine
        self.has_failed |= bool(todo.any())

    def _in_all_variables(self, holds: Mask) -> Mask:
        """Site by site: a cell owns only its lower faces, so to judge it whole is lopsided."""
        grid = self._space.grid
        by_site = holds.reshape(*holds.shape[:2], len(grid.layout), grid.variables).all(axis=3)
        return by_site.repeat(grid.variables, axis=2) if len(grid.layout) > 1 else by_site

    def _backward_euler(self, time: float, duration: float, count: int, todo: Mask) -> Array:
        """The sources' share is summed by itself, so that they leave other variables exact."""
        start, gained = self._space.snapshot.interior, np.zeros(1)
        self._sources.trial[...] = start  # the fluxes alone may lead past a pole of the sources
        for k in range(1, count + 1):
            self._space.time = time + duration * k / count
            carried = self.transported - (1 - k / count) * (self.transported - start)
            gained = self._solved(carried + gained, duration / count, todo) - carried
        return self._sources.trial.copy()

    def _solved(self, known: Array, step: float, todo: Mask) -> Array:
        """U = known + step · S(U), or NaN, starting from the sources' `trial`."""
        sources, grid = self._sources, self._space.grid

        def by_site(array: NDArray[Any]) -> NDArray[Any]:
            return array.reshape(*array.shape[:-1], len(grid.layout), -1)

        def correction() -> Array:
            return by_site(sources.correction(known + step * sources.rates() - sources.trial, step))

        todo = np.broadcast_to(todo, known.shape)
        solve = solve_linear_by_site if sources.is_linear else solve_by_site
        solve(by_site(sources.trial), correction, by_site(self.sizes), by_site(todo))
        return sources.trial
