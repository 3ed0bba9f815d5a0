"""Tridiagonal solves along grid lines that cross ranks, by the partition method of Wang (1981).

Each rank solves its own piece of a line as if the rest were zero. The ranks of the line then share
the tips of their pieces, from which each finds the true values just beyond its own, and adds their
effect. That is exact however short the pieces are. A whole periodic line is its own neighbour.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from parhyp.grid.distributed import Grid
from parhyp.grid.mesh import Array
from parhyp.kernels.recurrence import Recurrence
from parhyp.petsc import PETSc

_SOLVE = PETSc.Log.Event("LineSolve")
_NEGLIGIBLE = 1e-18


@dataclass(frozen=True)
class Band:
    """The rows x[k] + weight (x[k - step] + x[k + step]).

    At a boundary, the first rows are x[k] + w x[k + step] for each w of `closure`, and the last
    rows their mirror images.
    """

    weight: float
    closure: tuple[float, ...]
    step: int = 1

    def rows(self, index: range, count: int | None) -> tuple[Array, Array]:
        """The lower and upper entries of these rows, of `count` in all, or None if periodic."""
        k = np.array(index)
        lower, upper = np.full((2, len(k)), self.weight)
        if count is not None:
            for row, weight in enumerate(self.closure):
                lower[k == row], upper[k == row] = 0, weight
                lower[k == count - 1 - row], upper[k == count - 1 - row] = weight, 0
            lower[k >= count] = upper[k >= count] = 0
        return lower, upper


class GridLines:
    """The lines of a grid along one axis, and the ranks that share them. Creating is collective."""

    def __init__(self, grid: Grid, axis: int) -> None:
        self.grid, self.axis = grid, axis
        self.comm = grid.comm.Split(grid.owned[1 - axis].start, grid.owned[axis].start)
        grid.own(self)

    def destroy(self) -> None:
        self.comm.Free()


class LineSolver:
    """Replaces the right sides in an array `[j, i, channel]` by the solutions. All is collective.

    A line that is not periodic has one unknown per cell, and `extra` more.
    """

    def __init__(self, lines: GridLines, band: Band, array: Array, extra: int) -> None:
        mesh, axis, step = lines.grid.mesh, lines.axis, band.step
        self._comm, self._step = lines.comm, step
        self._x = x = array.swapaxes(0, 1) if axis == 0 else array
        count = None if mesh.periodic[axis] else mesh.cells[axis] + extra
        lower, upper = band.rows(lines.grid.owned[axis], count)
        factors = _factorised(lower, upper, step)
        self._sweeps = _sweeps(x, factors, step)

        # Spike m is the response of this piece to the m-th unknown beyond its ends.
        ends = np.r_[:step, len(x) - step : len(x)]
        spikes = np.zeros((len(x), 2 * step))
        spikes[ends, np.arange(2 * step)] = -np.r_[lower[:step], upper[-step:]]
        for sweep in _sweeps(spikes[:, None], factors, step):
            sweep()
        self._weights = _neighbour_weights(self._comm.allgather(spikes[ends]), self._comm.rank)

        self._tips = np.zeros((self._comm.size, 2 * step, x[0].size))
        self._own_tips, self._beyond = np.zeros((2, 2 * step, *x.shape[1:]))
        self._corrections = []
        for spike, value in zip(spikes.T, self._beyond, strict=True):
            if len(felt := np.flatnonzero(abs(spike) > _NEGLIGIBLE)):
                part = slice(felt[0], felt[-1] + 1)
                self._corrections.append(Recurrence(x[part], value, 1.0, spike[part]))

    def __call__(self) -> None:
        _SOLVE.begin()
        for sweep in self._sweeps:
            sweep()
        if self._corrections or self._comm.size > 1:
            step, own, tips = self._step, self._own_tips, self._tips
            own[:step], own[step:] = self._x[:step], self._x[-step:]
            self._comm.Allgather(own, tips)
            np.dot(
                self._weights, tips.reshape(-1, own[0].size), out=self._beyond.reshape(2 * step, -1)
            )
            for correction in self._corrections:
                correction()
        _SOLVE.end()


def _factorised(lower: Array, upper: Array, step: int) -> tuple[Array, Array, Array]:
    """Thomas's algorithm: the reciprocal pivots, and both off-diagonals over the pivots."""
    products = (lower[step:] * upper[:-step]).tolist()
    reciprocals = [1.0] * step
    for product in products:
        reciprocals.append(1 / (1 - product * reciprocals[-step]))
    return np.array(reciprocals), lower * reciprocals, upper * reciprocals


def _sweeps(x: Array, factors: tuple[Array, Array, Array], step: int) -> list[Recurrence]:
    reciprocals, lower, upper = factors
    return [
        Recurrence(x[step:], x[:-step], reciprocals[step:], -lower[step:]),
        Recurrence(x[::-1][step:], x[::-1][:-step], 1.0, -upper[::-1][step:]),
    ]


def _neighbour_weights(spike_tips: Sequence[Array], rank: int) -> Array:
    """The true values beyond this rank's ends, as sums over the tips of all ranks' solutions."""
    tips, size = len(spike_tips[0]), len(spike_tips) * len(spike_tips[0])
    beyond = np.r_[-tips // 2 : 0, tips : tips + tips // 2]
    system = np.eye(size)
    for other, block in enumerate(spike_tips):
        system[other * tips : (other + 1) * tips, (other * tips + beyond) % size] -= block
    return np.linalg.solve(system.T, np.eye(size)[:, (rank * tips + beyond) % size]).T.copy()
