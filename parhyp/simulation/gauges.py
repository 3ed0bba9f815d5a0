"""Probes in water, which must not take dry land or its films for part of the flow."""

import numpy as np

from parhyp.equations.law import DRY
from parhyp.grid.mesh import Array
from parhyp.output.slopes import wet_rise
from parhyp.simulation.probe_weights import ProbeWeights

_THIN = 0.25  # of the greatest depth around a probe; with less, interpolated velocities overshoot


class Gauges:
    """Mends the samples of probes at a shore, where they read their own cell.

    `unknowns` is `[along x, (along y,) probe, variable]` and `bottom` lacks the last axis. Both are
    read at each call. Velocities have slopes only if a `film` is given.
    """

    def __init__(
        self, weights: ProbeWeights, unknowns: Array, bottom: Array | None, film: float | None
    ) -> None:
        self._unknowns, self._bottom, self._film = unknowns, bottom, film
        self._weights, self._lines, self._homes = weights, weights.lines, weights.homes
        count = unknowns.shape[-2]
        self._depths = unknowns[..., 0].reshape(-1, count)
        self._levels = np.zeros(unknowns.shape[:-1])
        self._calls, self._interpolated = weights.bind(self._levels[..., None])

    def mended(self, sample: Array) -> Array:
        """A sample of `Probes`, with the level in one more channel if there is a bottom."""
        least = self._depths.min(axis=0)
        if (ashore := least <= _THIN * self._depths.max(axis=0)).any():
            np.copyto(sample[..., 0], sample[..., -1], where=ashore[:, None])
            slopes = np.zeros_like(sample[..., 1:-1])
            for axis in range(len(self._lines)):
                slopes[..., axis] = self._slope(axis)
            sample[ashore, :, 1:-1] = self._weights.true_slopes(slopes)[ashore]
        if self._bottom is None:
            return sample
        levels = np.add(self._unknowns[..., 0], self._bottom, out=self._levels)
        for call in self._calls:
            call()
        # A level that varies by more than the depth may be that of the ground.
        spread = np.ptp(levels.reshape(self._depths.shape), axis=0)
        trust = (least / np.maximum(spread, DRY) - 1).clip(0, 1)  # gradual, or a series would jump
        level = trust * self._interpolated[:, 0, 0] + (1 - trust) * levels[self._homes]
        return np.dstack([sample, np.broadcast_to(level[:, None], sample.shape[:2])])

    def _slope(self, axis: int) -> Array | float:
        """`[probe, variable]`: of the conserved variables, from the velocities of wet cells."""
        if self._film is None:
            return 0.0
        line, homes = self._lines[axis], self._homes
        index = line.home + line.per_cell * np.array([[-1], [0], [1]])
        within = index.clip(0, len(line.cells) - 1)
        at = (*homes[:axis], within, *homes[axis + 1 :])
        states = self._unknowns[at]
        depths, is_there = states[..., :1], ((index == within) & self._weights.used[at])[..., None]
        is_wet = is_there & (depths > self._film)
        w = states / np.where(is_wet, depths, np.nan)
        rise = depths[1] * wet_rise(*w) + w[1] * wet_rise(*np.where(is_there, depths, np.nan))
        return np.where(is_wet[1], rise, 0) / line.spacing
