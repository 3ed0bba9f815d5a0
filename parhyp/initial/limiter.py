"""Keeping a remap free of new extrema and negative states, without clipping smooth data."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from parhyp.equations import Law
from parhyp.equations.algebra import depends
from parhyp.grid.mesh import Array
from parhyp.initial.overlap import Indices

# Thresholds for the highest difference of a stencil's data.
_ROUGH = 0.02  # of their range: below this they are resolved, and need no bounds
_SHARP = 0.25  # of their range, twice with nodes: above this, no extremum may grow at all
_JUMP = 0.01  # of their size: above this the primitives need bounds of their own
_HALVINGS = 5


@dataclass(frozen=True)
class Neighbourhoods:
    """Indices `[neighbour, cell]` of the data around the old cells in use, and their pieces."""

    stencil: Indices  # the data of the cell's polynomial
    differences: Array  # `[neighbour, 2, cell]`: the weights of their highest differences
    near: Indices  # the cell, and two more data on each side
    starts: Indices  # each cell's first piece
    owner: Indices  # each piece's cell
    has_nodes: bool

    def roughness(self, data: Array) -> tuple[Array, Array]:
        """For each cell, the highest difference of its stencil's data, and their range."""
        stencil = np.moveaxis(data[..., self.stencil], 2, 0)
        stencil = stencil - stencil[0]
        terms = zip(self.differences, stencil[:, :, :, None], strict=True)
        highest = np.abs(sum(weights * values for weights, values in terms)).max(axis=2)
        return highest, np.ptp(stencil, axis=0)


class Limiter:
    """Scales each cell's polynomial towards its average, which so stays as it is.

    It is for data like `values`. If they are conserved variables that mix in a medium, it cannot
    keep them positive. Its arrays are `[variable, line, datum or piece]`.
    """

    def __init__(self, law: Law, values: Array, *, conserved: bool) -> None:
        self._law, self._conserved = law, conserved
        names, values = law.primitive_names, values.reshape(law.size, 1, -1)
        self._positive = [names.index(name) for name in law.positive_names]
        if conserved and depends(law.conserved, law.medium):
            self._positive = []
        moving = [k for k, name in enumerate(names) if name in law.equation.velocity_names.split()]
        self._sizes = abs(values).max(axis=2, keepdims=True)
        self._sizes[moving] = np.inf  # in a fluid at rest they are noise, which is no jump
        sizes = abs(self._primitives(values)).max(axis=2, keepdims=True)
        sizes[moving] = sizes[moving].max(initial=0)
        self._noise = 1e-12 * sizes

    def limited(self, q: Array, change: Array, around: Neighbourhoods) -> Array:
        """The pieces' values, from the data and the polynomials' changes from the averages."""
        own, starts, owner = q[..., around.near[2]], around.starts, around.owner
        highest, spread = around.roughness(q)
        rough = highest >= _ROUGH * spread
        sharp = highest >= _SHARP * (1 + around.has_nodes) * spread
        low, high = _bounds(q[..., around.near], sharp)
        with np.errstate(all="ignore"):
            room = np.where(change > 0, (high - own)[..., owner], (own - low)[..., owner])
            fits = np.minimum.reduceat(np.fmin(room / abs(change), 1), starts, axis=-1)
        change = change * np.where(rough, fits, 1)[..., owner]
        if not self._positive:
            return own[..., owner] + change

        # The primitives stay positive and, at a jump, in their neighbours' range. They depend on
        # all the variables, so for this those are scaled alike.
        sizes = np.broadcast_to(self._sizes, own.shape).copy()
        sizes[self._positive] = abs(own[self._positive])
        jump = rough & (highest > _JUMP * sizes)
        slack = np.where(jump.any(axis=0), self._noise, np.inf)
        near = self._primitives(q)[..., around.near]
        low, high = _bounds(near, (jump & sharp).any(axis=0))
        low, high = low - slack, high + slack
        low[self._positive] = np.maximum(low[self._positive], 1e-6 * near[self._positive, :, 2])
        own, low, high = own[..., owner], low[..., owner], high[..., owner]
        for halvings in range(_HALVINGS + 1):
            w = self._primitives(own + change)
            good = np.logical_and.reduceat(((low <= w) & (w <= high)).all(axis=0), starts, axis=-1)
            if good.all():
                break
            change = change * np.where(good, 1, 0.5 * (halvings < _HALVINGS))[..., owner]
        return own + change

    def _primitives(self, q: Array) -> Array:
        law = self._law
        return law.evaluate(law.primitive, np.zeros(len(law.medium)), u=q) if self._conserved else q


def _bounds(near: Array, sharp: NDArray[np.bool_]) -> tuple[Array, Array]:
    """The range of the middle three of five data, widened at an extremum that is round."""
    slopes = np.diff(near, axis=2)
    # All are positive at a round peak: it is concave throughout, and falls on both sides.
    signs = np.concatenate([-np.diff(slopes, axis=2), slopes[:, :, :1], -slopes[:, :, -1:]], axis=2)
    return (
        near[:, :, 1:4].min(axis=2) - np.maximum(-signs.max(axis=2), 0) * ~sharp / 3,
        near[:, :, 1:4].max(axis=2) + np.maximum(signs.min(axis=2), 0) * ~sharp / 3,
    )
